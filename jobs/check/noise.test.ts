// The noise that errors are measured in: each pixel's own, as stated or as the data show it.
import { describe, expect, test } from 'vitest';
import { fastEngine } from '../../engine/fast/engine.js';
import { uniformScan } from '../../engine/instrument/scans.js';
import { mapmakingSystem } from '../../engine/mapmaking/system.js';
import { randomStream } from '../../engine/random.js';
import { pixelToAngles } from '../../engine/sphere/healpix.js';
import { add, concatenate, range, scale, subtract } from '../../engine/vectors.js';
import { verdictOf } from '../../reports/pages/check-words.js';
import { reconstruct } from '../solve/reconstruct.js';
import { BINNER, caseOf, denseMaps, lopsided } from './cases.testkit.js';

/** Data of a binned map with `hits` in each pixel and some `more` pointings, and that map by its means. */
function binned(scenario, { hits, more = [], sigma, sky: change = (value) => value }) {
  const { experiment, sky, check } = caseOf({ ...BINNER, scan: { kind: 'full-sky', samples: 1 }, ...scenario });
  const { nside } = scenario;
  const pointing = concatenate([
    ...range(hits * sky.length).map((t) => [...pixelToAngles(nside, t % sky.length), 0]),
    more,
  ]);
  const observation = { nside, beam: BINNER.antenna.peaks, pointing, noise: { sigma: experiment.sigma() } };
  const A = mapmakingSystem(observation).pointing;
  const tod = add(A.apply(sky.map(change)), randomStream(1, 'noise').normals(A.rows), sigma);
  const counts = A.transpose(tod.map(() => 1));
  const [data, right] = [{ observation, tod }, A.transpose(tod).map((total, p) => total / counts[p])];
  return { experiment, data, right, counts, check: (maps) => check(maps, { data }) };
}

describe('a survey with a deep field', () => {
  const more = uniformScan(25_000, Math.PI / 12, randomStream(1, 'field'));
  const { experiment, data, right, counts, check } = binned(
    { nside: 8, noise: { sigma: 0.1 } },
    { hits: 30, more, sigma: 0.1 },
  );
  const off = (pixel, times) => check(right.with(pixel, right[pixel] + (times * 0.1) / Math.sqrt(counts[pixel])));

  test('keeps all its pixels, and its maps pass', async () => {
    const { seen, maps } = await reconstruct(experiment, data, fastEngine(), { truth: false });
    expect(seen).toEqual(counts);
    expect((await check(maps)).verdict).toBe('passed');
  });

  test.each([0.98, 0.6, 1 / 768])('fails with %d of the sky set to zero', async (share) => {
    const result = await check(right.map((value, p) => (p >= (1 - share) * 768 ? 0 : value)));
    expect(result).toMatchObject({ verdict: 'failed', mask: { allowed: false } });
  });

  test.each([0, 700])('holds pixel %d to its own noise', async (pixel) => {
    expect((await off(pixel, 2)).verdict).toBe('passed');
    const { verdict, colorErrors } = await off(pixel, 4);
    // Five draws of 768 pixels give the noise to 1 %.
    expect([verdict, colorErrors[0].worst]).toMatchObject(['failed', { pixel, overNoise: expect.closeTo(4, 0.5) }]);
  });
});

describe('with no noise.sigma', () => {
  test('data that leave nothing over decide nothing', async () => {
    const { right, check } = binned(
      { nside: 4 },
      { hits: 1, more: [1, 1, 0], sigma: 1e-5, sky: (value) => 1e-4 * value },
    );
    for (const maps of [right, scale(randomStream(2).normals(192), 1e-4)]) {
      const result = await check(maps);
      expect(result).toMatchObject({ verdict: 'undecided', doubt: 'noise-level', diagnosis: [] });
      expect(verdictOf(result)).toContain('Give noise.sigma');
    }
  });

  test('one bright pixel does not raise the noise', async () => {
    const { right, check } = binned(
      { nside: 4 },
      { hits: 25, sigma: 1e-5, sky: (value, p) => (p === 7 ? 10 : 1e-4 * value) },
    );
    expect(await check(right)).toMatchObject({ verdict: 'passed', fit: { noiseLevel: expect.closeTo(1e-5, 6) } });
    const { verdict, error } = await check(add(right, randomStream(2).normals(192), 10 * 2e-6));
    expect([verdict, error.value / 10]).toEqual(['failed', expect.closeTo(1, 0.5)]);
  });

  test('data without noise pass no maps, and fail wrong ones', async () => {
    const { right, check } = binned({ nside: 2 }, { hits: 5, sigma: 0 });
    expect(await check(right)).toMatchObject({ verdict: 'undecided', doubt: 'noise-level' });
    expect((await check(scale(right, 1.1))).verdict).toBe('failed');
  });
});

test('under steep 1/f noise the mean is solved for, and counts by its own noise', async () => {
  const noise = { sigma: 0.01, oneOverF: { kneeHz: 1, sampleRateHz: 10, slope: 3 } };
  const { experiment, data, check } = caseOf({ nside: 1, ...BINNER, scan: { kind: 'full-sky', samples: 2048 }, noise });
  // A constant is an eigenvector of the noise, so the right maps have the mean of the data.
  const meanNoise = 0.01 * Math.sqrt((1 + (0.1 * 2048) ** 3) / 2048);
  const { maps, result } = await reconstruct(experiment, data, fastEngine(), { truth: false });
  const left = subtract(data.tod, mapmakingSystem(data.observation).pointing.apply(maps));
  expect(result.stopReason).toBe('converged');
  expect(Math.abs(left.reduce((a, b) => a + b) / 2048)).toBeLessThan(1e-3 * meanNoise);
  expect((await check(maps.map((value) => value + 0.2 * meanNoise))).verdict).toBe('passed');
  const raised = await check(maps.map((value) => value + 2 * meanNoise));
  expect(raised).toMatchObject({
    verdict: 'failed',
    error: { value: expect.closeTo(2, 2) },
    diagnosis: [{ id: 'offset' }],
  });
});

describe('the noise', () => {
  const scene = (noise) => caseOf({ nside: 1, ...lopsided([1, 1.6]), scan: { kind: 'full-sky', samples: 400 }, noise });
  const { data } = scene({ sigma: 0.01 });
  const right = denseMaps(data);
  const off = add(right, randomStream(0, 'error').normals(24), 0.01);
  const stating = (sigma, maps) =>
    scene({ sigma }).check(maps, { data: { ...data, observation: { ...data.observation, noise: { sigma } } } });

  test('is that of the data where the scenario overstates it', async () => {
    const [honest, overstated] = [await stating(0.01, off), await stating(1, off)];
    expect([honest.verdict, overstated.verdict, (await stating(1, right)).verdict]).toEqual([
      'failed',
      'failed',
      'passed',
    ]);
    // 376 degrees of freedom measure the noise to 4 %.
    expect(overstated.error.value / honest.error.value).toBeCloseTo(1, 0.5);
    expect(honest.fit).toMatchObject({ fits: true, noiseLevel: 1 });
  });

  test('is as stated where the data do not fit, which is not blamed on right maps', async () => {
    expect(await stating(0.001, right)).toMatchObject({ verdict: 'passed', fit: { fits: false }, diagnosis: [] });
    const nearly = add(right, subtract(off, right), 0.03);
    expect(await stating(0.001, nearly)).toMatchObject({ verdict: 'undecided', doubt: 'noise-level' });
  });

  test('is a thousandth of the data’s variation where there is none, on any offset', async () => {
    const { check, sky } = caseOf(
      { nside: 1, ...lopsided([1, 1.6]), scan: { kind: 'full-sky', samples: 400 }, noise: { sigma: 0 } },
      1e6,
    );
    const error = randomStream(0, 'error').normals(24);
    expect(await check(add(sky, error, 1e-6))).toMatchObject({ verdict: 'passed', fit: { noiseFree: true } });
    expect((await check(add(sky, error, 1e-3))).verdict).toBe('failed');
  });
});
