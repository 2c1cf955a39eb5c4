import { describe, expect, test } from 'vitest';
import { oracle } from '../../analytic/oracle.js';
import { norm, range, subtract } from '../../engine/vectors.js';
import { requireCapabilities } from '../../harness/candidates/capabilities.js';
import { requireDomain } from '../../harness/candidates/domain.js';
import { encodeRequest } from '../../harness/candidates/wire-requests.js';
import { parseScenario } from '../../harness/scenario/read.js';
import { timeChange } from './branch.js';
import { planOf, sweepsOf } from './plan.js';
import { PROFILES } from './profiles.js';
import { runTask as measureStandard, scenarioProblem, scenarioRecipes } from './scenario.js';
import { leastStop } from './search.js';
import { standardProblem, standardRecipe } from './standard.js';

const ONE_PEAK = { maxBins: 1, maxPeaks: 1, powerOfTwoNside: true };
const LIMITS = {
  nothing: {},
  toast: { capabilities: ['polarization', 'detectors'], domain: { ...ONE_PEAK, sampleWeights: 'flags' } },
  binner: {
    capabilities: ['polarization'],
    domain: { ...ONE_PEAK, onAxis: true, unitWeights: true, polarizedOnly: true },
  },
  destriper: { capabilities: ['baselines'], domain: { baselinesOnly: true, baselineLengths: 'even' } },
  small: { capabilities: ['wiener'], domain: { maxNside: 2, maxBins: 2, maxPeaks: 3, unitWeights: true } },
};

const SCENARIO = {
  ...{ nside: 3, band: { min: 0.3, max: 0.6, bins: 3 }, antenna: { kind: 'interferometer-2d' } },
  ...{ detectors: [{ x: 0.1 }, { y: 0.1, angleDeg: 45 }], polarization: {}, scan: { kind: 'full-sky', samples: 200 } },
  ...{ noise: { oneOverF: { kneeHz: 1, sampleRateHz: 10 } }, solver: { priorRms: 3 } },
  ...{ baselines: { samples: 30, order: 1 }, interpolation: 'bilinear-gray', solveFor: { subBands: 2 } },
};

describe.each(Object.entries(LIMITS))('within the limits of %s', (name, own) => {
  const send = ({ observation, priorRms }) => {
    for (const guard of [requireDomain, requireCapabilities])
      guard({ name, ...own }, { observation, priorRms, stop: {} });
  };

  test("a standard problem may be sent, and has the oracle's data", async () => {
    const size = { nside: 3, bins: 3, samples: 950, peaks: 5, threads: 1, rightSides: 1 };
    const problem = standardProblem(standardRecipe(size, [own]));
    send(problem);
    const expected = await oracle.forward({ observation: problem.observation, signal: problem.skies[0] });
    expect(norm(subtract(problem.tods[0], expected)) / norm(expected)).toBeLessThan(1e-13);
  });

  test('a scenario may be sent, and says how it was changed', async () => {
    const recipe = scenarioRecipes(parseScenario(SCENARIO), 1, () => undefined)([own]);
    const problem = await scenarioProblem(recipe);
    send(problem);
    expect(() => encodeRequest('adjoint', 1, { observation: problem.observation, tod: problem.tods[0] })).not.toThrow();
    expect(recipe.size.changes).toContain('white noise');
    expect(recipe.size.changes.includes('no prior')).toBe(name !== 'small');
    expect(problem.tods[0]).toHaveLength(name === 'toast' ? 400 : 200);
  });
});

test('the narrowest problem has everyone, and a sweep that a domain rules out is left out', () => {
  const entrants = [
    { id: 'fast', limits: [] },
    ...['nothing', 'toast', 'binner'].map((id) => ({ id, limits: [LIMITS[id]] })),
  ];
  const baseWithin = (limits) => standardRecipe(PROFILES.quick.base.size, limits);
  const { cells, sweeps } = planOf(entrants, baseWithin, sweepsOf(PROFILES.quick, 1));
  const on = (isIt) => cells.filter(({ base, size }) => base && isIt(size)).map(({ implementation }) => implementation);
  expect(on(({ bins }) => bins === 2)).toEqual(['fast', 'nothing']);
  expect(on(({ bins, changes }) => bins === 1 && !changes)).toEqual(['fast', 'nothing', 'toast']);
  expect(on(({ changes }) => changes)).toEqual(['fast', 'toast', 'binner']);
  const polarized = sweeps.filter(({ sizes }) => sizes[0].changes);
  expect(polarized.map(({ axis }) => axis)).toEqual(['pixels', 'samples', 'rightSides']);
  expect(polarized[0].sizes.map(({ nside, samples }) => [nside, samples / (12 * nside ** 2)])).toEqual(
    [2, 4, 16].map((nside) => [nside, 24]),
  );
});

test("a scenario's maps are judged by their error over the noise", async () => {
  const peak = { x: 0, y: 0, weight: 1 };
  const scenario = parseScenario({
    ...{ nside: 4, band: { min: 1, max: 1, bins: 1 }, antenna: { kind: 'peaks', peaks: [[peak]] } },
    ...{ scan: { kind: 'full-sky', samples: 9600 }, noise: { sigma: 2 } },
  });
  const standard = await measureStandard({ scenario, limits: [], limit: 0.3 }, () => undefined);
  const problem = await scenarioProblem({ scenario, limits: [], standard: JSON.parse(JSON.stringify(standard)) });
  const { observation, tods } = problem;
  // A binned pixel is the mean of its samples, and its noise is sigma over the root of their number.
  const [sums, hits] = await Promise.all(
    [tods[0], tods[0].map(() => 1)].map((tod) => oracle.adjoint({ observation, tod })),
  );
  const offBy = (share) => sums.map((total, p) => total / hits[p] + ((-1) ** p * share * 2) / Math.sqrt(hits[p]));
  await problem.judged(async (judge) => {
    expect(await judge.maps([offBy(0.2)])).toMatchObject({ right: true, error: expect.closeTo(0.2, 1) });
    expect(await judge.maps([offBy(0.4)])).toMatchObject({ right: false, error: expect.closeTo(0.4, 1) });
    expect(await judge.maps([offBy(0).fill(NaN, 0, 9)])).toMatchObject({ right: false, wronglyMasked: 9 });
  });
});

describe('the search for a stop', () => {
  /** A solver whose maps are right from so many iterations on. */
  const search = (needed, iterationsAt) =>
    leastStop(5000, async (stop) => {
      const iterations = iterationsAt(stop);
      return {
        ...stop,
        iterations,
        residual: 1 / iterations,
        stopReason: iterations >= needed ? 'converged' : 'stopped-short',
      };
    });
  const obedient = ({ maxIterations }) => maxIterations;

  test.each([1, 2, 7, 33, 1000])('finds %i iterations to a sixteenth', async (needed) => {
    const { stop } = await search(needed, obedient);
    expect(stop.maxIterations).toBeGreaterThanOrEqual(needed);
    expect(stop.maxIterations).toBeLessThanOrEqual(needed * (1 + 1 / 16));
  });

  test('goes by the tolerance of a solver that ignores the limit on iterations', async () => {
    const { stop } = await search(30, ({ tolerance }) => Math.round(-10 * Math.log10(tolerance)));
    expect(stop.tolerance).toBeCloseTo(1e-3, 9);
  });

  test('gives up when the maps stop moving, or at the limit', async () => {
    expect((await search(99, () => 3)).ladder).toHaveLength(2);
    expect((await search(6000, obedient)).stop.maxIterations).toBe(5000);
  });
});

test.each([
  ['three rounds are too few', [1.5, 1.5, 1.5], 'unclear'],
  ['all over the limit', [1.15, 1.2, 1.3, 1.12], 'slower'],
  ['all under it', [0.9, 1.05, 1, 1.09], 'held'],
  ['one stray round calls for more', [1, 1, 1, 1.4], 'unclear'],
  ['and is outvoted by them', [...range(8).map(() => 1), 1.4], 'held'],
  ['in the end, over the limit and surely over 1', range(12).map((i) => 1.04 + i / 50), 'slower'],
  ['in the end, over the limit but perhaps under 1', range(12).map((i) => 0.85 + i / 20), 'unclear'],
])('against a base: %s', (_, ratios, verdict) => {
  expect(timeChange(ratios, 1.1).verdict).toBe(verdict);
});
