import { expect, test } from 'vitest';
import { sum } from './engine/vectors.js';
import * as polymap from './index.js';

const scenario = { nside: 2, band: { min: 0.3, max: 0.5, bins: 2 }, antenna: { kind: 'interferometer-1d' } };

test('the library exports what docs/library.md promises, and nothing more', () => {
  expect(Object.keys(polymap).sort()).toEqual([
    'InputError',
    'Unsupported',
    'colors',
    'fast',
    'reference',
    'report',
    'simulate',
    'solve',
    'verify',
  ]);
});

test('data with a NaN are solved as if that sample were flagged, by either engine', async () => {
  const { observation, tod } = await polymap.simulate(scenario);
  const warnings = [];
  const options = { onWarning: (message) => warnings.push(message) };
  const spoiled = await polymap.solve(scenario, { observation, tod: tod.with(3, NaN) }, options);
  const flagged = { ...observation, noise: { sigma: 1, weights: tod.map((_, t) => Number(t !== 3)) } };
  const { maps } = await polymap.solve(scenario, { observation: flagged, tod }, { engine: 'reference' });
  // Both stop at 1e-6, and the condition number is about 1e3.
  expect([...spoiled.maps]).toEqual([...maps].map((value) => expect.closeTo(value, 2)));
  expect(warnings).toHaveLength(1);
  expect(await polymap.report(spoiled.result)).toContain('Converged');
});

test('a misspelled engine is refused', async () => {
  await expect(polymap.simulate(scenario, { engine: 'refrence' })).rejects.toThrow(/but it is "refrence"/);
});

test('data of another shape than the scenario are refused', async () => {
  const data = await polymap.simulate(scenario);
  await expect(polymap.solve({ ...scenario, nside: 4 }, data)).rejects.toThrow(polymap.InputError);
  await expect(polymap.solve(scenario, { ...data, tod: data.tod.slice(1) })).rejects.toThrow(
    'tod has 191 values, but needs 192',
  );
});

test('a solution has the hits, noise, offsets and halves of a binned map', async () => {
  const binned = {
    nside: 1,
    band: { min: 0.1, max: 0.1, bins: 1 },
    antenna: { kind: 'peaks', peaks: [[{ x: 0, y: 0, weight: 1 }]] },
    scan: { kind: 'full-sky', samples: 1200 },
    noise: { sigma: 2 },
  };
  const data = await polymap.simulate(binned);
  const { passed, maps, hits, noise, colorMaps, halves } = await polymap.solve(binned, data, { split: 'time' });
  expect(passed).toBe(true);
  expect([...noise]).toEqual([...hits].map((count) => expect.closeTo(2 / Math.sqrt(count), 9)));
  expect(colorMaps).toEqual(maps);
  // The mean of all samples lies between those of the halves.
  maps.forEach((value, p) => expect((halves[0][p] - value) * (halves[1][p] - value)).toBeLessThan(0));
  await expect(polymap.solve(binned, data, { split: 'days' })).rejects.toThrow(/but it is "days"/);

  const striped = { ...binned, baselines: { samples: 100, simulatedRms: 100 } };
  const made = await polymap.simulate(striped);
  const gaps = (await polymap.solve(striped, made)).offsets.map((offset, i) => offset - made.offsets[i]);
  // Each has a noise of 0.2, about a mean that no data fix.
  expect(Math.max(...gaps) - Math.min(...gaps)).toBeLessThan(10 * 0.2);
});

test('mixed maps come with their covariance, from the external maps of a simulation', async () => {
  const both = {
    ...scenario,
    band: { min: 130, max: 250, bins: 2, unit: 'GHz' },
    antenna: { kind: 'interferometer-1d', baselineMm: 4 },
    noise: { sigma: 1e6 },
    sky: { kind: 'components', cmb: {}, dust: {} },
    solveFor: { mixing: [[1], [1]] },
    polarization: {},
    solver: { noiseDraws: 100 },
    externalMaps: [{ frequencyGHz: 150, sigma: [1, 2, 3] }],
  };
  const data = await polymap.simulate(both);
  const { maps, covariance, colorMaps } = await polymap.solve(both, data);
  // The instrument is all but blind, so the external map is the answer.
  expect([...maps]).toEqual([...data.outside[0]].map((value) => expect.closeTo(value, 2)));
  const scales = [1, 2, 3, 4, 6, 9];
  const means = scales.map((scale, pair) => sum(covariance.subarray(48 * pair, 48 * (pair + 1))) / 48 / scale);
  // Each mean is of 4,800 draws, and so has a standard deviation of at most 0.02.
  [1, 0, 0, 1, 0, 1].forEach((expected, pair) => expect(Math.abs(means[pair] - expected)).toBeLessThan(0.08));
  expect(colorMaps).toBeUndefined();
});
