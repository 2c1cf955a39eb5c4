import { describe, expect, test } from 'vitest';
import { fastEngine } from '../../engine/fast/engine.js';
import { norm, split, subtract, sum } from '../../engine/vectors.js';
import { unpackMap } from '../../harness/results/packed-map.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { markUnseen } from '../coverage.js';
import { simulate } from '../simulate/simulate.js';
import { noiseTest } from './comparison.js';
import { reconstruct } from './reconstruct.js';

const engine = fastEngine({ threads: 1 });
const base = {
  nside: 4,
  band: { min: 0.3, max: 0.5, bins: 3 },
  antenna: { kind: 'interferometer-1d' },
  noise: { sigma: 0.1 },
};
const experiment = (changes) => experimentOf(loadScenario({ ...base, ...changes }), () => {});

async function roundTrip(changes, solvedAs = changes, options = {}) {
  const { observation, tod, sky } = await simulate(experiment(changes), engine);
  const noise = { ...observation.noise, sigma: experiment(solvedAs).sigma() || 1 };
  const made = await reconstruct(
    experiment(solvedAs),
    { observation: { ...observation, noise }, tod },
    engine,
    options,
  );
  return { ...made, sky };
}

describe('the noise test', () => {
  test('passes simulated data', async () => {
    const { result } = await roundTrip({});
    expect(result.comparison.noiseTest.passed).toBe(true);
    // Nf Np cells less two monopole colors, and a mean of two draws.
    expect(Math.abs(result.comparison.noiseTest.expected - 574)).toBeLessThan(5 * Math.sqrt(574));
  });

  test('passes polarized data of two detectors with 1/f noise', async () => {
    const noise = { sigma: 0.1, oneOverF: { kneeHz: 1, sampleRateHz: 10 } };
    const { result } = await roundTrip({
      nside: 2,
      noise,
      detectors: [{}, { y: 0.2 }],
      polarization: { halfWavePlate: { stepDeg: 15 } },
    });
    expect(result.comparison.noiseTest.passed).toBe(true);
    expect(result.panels.map(({ stokes }) => stokes).join('')).toBe('IIIQQQUUU');
  });

  test('fails data whose noise is not what the scenario says', async () => {
    const { result } = await roundTrip({}, { noise: { sigma: 0.2 } });
    expect(result.comparison.noiseTest.passed).toBe(false);
  });

  test('follows the F distribution', () => {
    // With 2 degrees of freedom on each side, P(F > x) = 1 / (1 + x). The solver may add 4 %.
    expect(noiseTest(18 * 1.04, 2, 1).pValue).toBeCloseTo(2 / (1 + 9), 12);
  });
});

test('without noise the estimate is the filtered signal, and the pure one less its monopole colors', async () => {
  const { result, maps, sky } = await roundTrip({ noise: { sigma: 0 }, solver: { tolerance: 1e-12 } });
  // Only their means are fitted in different ways, which rounding alone tells apart.
  expect(result.comparison.relativeDifference).toBeLessThan(100 * Number.EPSILON);
  const difference = subtract(maps, sky);
  const offsets = [0, 1, 2].map((f) => difference[192 * f]);
  expect(offsets[0] + offsets[1] + offsets[2]).toBeCloseTo(0, 6);
  expect(norm(difference.map((value, i) => value - offsets[Math.floor(i / 192)]))).toBeLessThan(1e-6);
});

test('data of another sky get no comparison', async () => {
  const { result } = await roundTrip({ seed: 2 }, { seed: 3 });
  expect([result.comparison, result.panels[0].pure, result.stopReason]).toEqual([undefined, undefined, 'converged']);
});

test('on the half sky, the south is unseen and the rim is not shown blown up', async () => {
  const band = { min: 0.2, max: 0.3, bins: 3 };
  const { result, maps, leveledMaps, seen } = await roundTrip({
    nside: 8,
    band,
    scan: { kind: 'half-sky' },
    solver: { tolerance: 1e-6 },
  });
  // The color maps differ from the solution by a monopole color, which leaves all bins with one mean where well seen.
  const offsets = split(subtract(maps, leveledMaps), 3).map((map) => map[0]);
  const means = split(markUnseen(leveledMaps, seen), 3).map(
    (map) => sum(map.filter(Number.isFinite)) / map.filter(Number.isFinite).length,
  );
  expect([sum(offsets), means[1] - means[0], means[2] - means[0]]).toEqual(
    [0, 0, 0].map((zero) => expect.closeTo(zero, 10)),
  );
  const shown = unpackMap(result.panels[0].estimated);
  const largest = (map) => Math.max(...map.filter(Number.isFinite).map(Math.abs));
  expect([Number.isFinite(shown[0]), shown.at(-1)]).toEqual([true, NaN]);
  expect(largest(maps)).toBeGreaterThan(10 * largest(unpackMap(result.panels[0].pure)));
  expect(largest(shown)).toBeLessThan(2 * largest(unpackMap(result.panels[0].pure)));
});

test('a Wiener filter rescues the great circle', async () => {
  const greatCircle = { nside: 4, band: { min: 0.4, max: 0.6, bins: 4 }, antenna: { kind: 'great-circle' } };
  const error = async (solver) => (await roundTrip({ ...greatCircle, solver })).result.panels[2].estimatedMinusPure.rms;
  expect(await error({ priorRms: 1 })).toBeLessThan((await error({ maxIterations: 400 })) / 3);
});

test('an interrupted solve gives what it has', async () => {
  const controller = new AbortController();
  const onIteration = (iteration) => iteration === 5 && controller.abort();
  const { result } = await roundTrip({}, {}, { abort: controller.signal, onIteration });
  // The iteration that is under way is finished.
  expect(result).toMatchObject({ stopReason: 'interrupted', iterations: expect.toBeOneOf([5, 6]) });
  expect(result.comparison.noiseTest).toBeUndefined();
});
