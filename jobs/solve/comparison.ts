// Holding an estimate to the true sky, as Section II D says to: after filtering that sky.
import { dimensionsOf } from '../../engine/instrument/observation.js';
import type { Solution } from '../../engine/mapmaking/conjugate-gradients.js';
import type { Mapmaker } from '../../engine/mapmaking/mapmaker.js';
import { dot, norm, subtract, sum } from '../../engine/vectors.js';
import { convergenceOf, SETTLED_ERROR } from '../../harness/results/result.js';
import type { Data } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { markUnseen } from '../coverage.js';
import { chanceOf, FALSE_ALARM_RATE } from '../error/fit.js';
import type { Comparison, NoiseTest } from './result.js';

export interface ComparisonPlan {
  readonly truth: Float64Array;
  readonly unit?: string;
  /** The sky's data without noise. Their maps are the filtered signal. */
  readonly pure: Float64Array;
}

/** Without a given `truth`, the scenario's sky serves if it explains the data; real data get no comparison. */
export async function planComparison(
  experiment: Experiment,
  { observation, tod }: Data,
  mapmaker: Mapmaker,
  truth?: Float64Array,
): Promise<ComparisonPlan | undefined> {
  const { signal, unit } = truth ? { signal: truth, unit: undefined } : experiment.sky();
  const { rows } = dimensionsOf(observation);
  const pure = await mapmaker.forward(signal);
  const noisy = experiment.sigma() > 0;
  if (!truth) {
    const weigh = mapmaker.weighting.apply;
    const [misfit, power] = [subtract(tod, pure), tod].map((d) => dot(d, weigh(d)));
    // Noise alone leaves a misfit of `rows`, give or take sqrt(2 rows); float32 storage leaves 1e-14 of the power.
    const allowed = (noisy ? rows + 8 * Math.sqrt(2 * rows) : 0) + 1e-12 * power;
    if (!(misfit <= allowed && misfit < power)) return undefined;
  }
  return { truth: signal, unit, pure };
}

export function compareWithFiltered(estimate: Solution, filtered: Solution, seen: Float64Array): Comparison {
  const seenNorm = (signal: Float64Array): number => norm(markUnseen(signal, seen).filter(Number.isFinite));
  return {
    filter: convergenceOf(filtered),
    relativeDifference: seenNorm(subtract(estimate.maps, filtered.maps)) / (seenNorm(filtered.maps) || 1),
  };
}

/**
 * Tests the maps' difference from the sky against maps of pure noise. `M^-1` does not see the null space, so the sky
 * needs no filtering, and no error of the solver's cancels.
 */
export async function testDifference(
  mapmaker: Mapmaker,
  difference: Float64Array,
  noise: readonly Solution[],
): Promise<NoiseTest> {
  const all = [difference, ...noise.map(({ maps }) => maps)];
  const weighted = await mapmaker.precision(all);
  const [chiSquared, ...simulated] = all.map((delta, i) => Math.max(0, dot(delta, weighted[i])));
  return noiseTest(chiSquared, sum(simulated) / simulated.length, simulated.length);
}

/** Two-sided, with room for the error of the maps and of the simulations, which have both settled. */
export function noiseTest(chiSquared: number, expected: number, draws: number): NoiseTest {
  const slack = 1 + (2 * SETTLED_ERROR) ** 2;
  const [{ above }, { below }] = [1 / slack, slack].map((factor) => chanceOf(factor * chiSquared, expected, draws));
  const pValue = Math.min(1, 2 * above, 2 * below);
  return { chiSquared, expected, simulations: draws, pValue, passed: pValue >= FALSE_ALARM_RATE };
}
