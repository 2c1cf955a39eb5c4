import { expect, test } from 'vitest';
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
