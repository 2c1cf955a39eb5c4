// Holding an estimate to the true sky, as Section II D says to: after filtering that sky.
import { drawNoise, inverseNoise } from '../../engine/instrument/noise.js';
import { dimensionsOf } from '../../engine/instrument/observation.js';
import type { Solution } from '../../engine/mapmaking/conjugate-gradients.js';
import type { Mapmaker } from '../../engine/mapmaking/mapmaker.js';
import { randomStream } from '../../engine/random.js';
import { add, dot, norm, range, subtract } from '../../engine/vectors.js';
import { convergenceOf } from '../../harness/results/result.js';
import type { Data } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { markUnseen } from '../coverage.js';
import { noiseTest } from './noise-test.js';
import type { Comparison } from './result.js';

export interface ComparisonPlan {
  readonly truth: Float64Array;
  readonly unit?: string;
  /** To be solved beside the data: the sky without noise, then with fresh draws of it. */
  readonly tods: Float64Array[];
}

const NOISE_SIMULATIONS = 2;

/** Without a given `truth`, the scenario's sky serves if it explains the data; real data get no comparison. */
export async function planComparison(
  experiment: Experiment,
  { observation, tod }: Data,
  mapmaker: Mapmaker,
  truth?: Float64Array,
): Promise<ComparisonPlan | undefined> {
  const { signal, unit } = truth ? { signal: truth, unit: undefined } : experiment.sky();
  const { samples, detectors, rows } = dimensionsOf(observation);
  const pure = await mapmaker.forward(signal);
  const noisy = experiment.sigma() > 0;
  if (!truth) {
    const weigh = inverseNoise(observation.noise, samples, detectors);
    const [misfit, power] = [subtract(tod, pure), tod].map((d) => dot(d, weigh(d)));
    // Noise alone leaves a misfit of `rows`, give or take sqrt(2 rows); float32 storage leaves 1e-14 of the power.
    const allowed = (noisy ? rows + 8 * Math.sqrt(2 * rows) : 0) + 1e-12 * power;
    if (!(misfit <= allowed && misfit < power)) return undefined;
  }
  const draws = range(noisy ? NOISE_SIMULATIONS : 0).map((i) =>
    drawNoise(observation.noise, samples, detectors, randomStream(experiment.scenario.seed, 'noise test', i)),
  );
  return { truth: signal, unit, tods: [pure, ...draws.map((noise) => add(pure, noise))] };
}

/** `solutions` are those of the plan's data, in order. */
export async function compareWithTruth(
  mapmaker: Mapmaker,
  estimate: Solution,
  solutions: readonly Solution[],
  seen: Float64Array,
): Promise<Comparison> {
  const [filtered, ...simulated] = solutions;
  const differences = [estimate, ...simulated].map(({ maps }) => subtract(maps, filtered.maps));
  const seenNorm = (signal: Float64Array): number => norm(markUnseen(signal, seen).filter(Number.isFinite));
  const comparison = {
    filter: convergenceOf(filtered),
    relativeDifference: seenNorm(differences[0]) / (seenNorm(filtered.maps) || 1),
  };
  const interrupted = [estimate, ...solutions].some(({ stopReason }) => stopReason === 'interrupted');
  if (simulated.length === 0 || interrupted) return comparison;
  const weighted = await mapmaker.precision(differences);
  const [chiSquared, ...expected] = differences.map((delta, i) => Math.max(0, dot(delta, weighted[i])));
  return { ...comparison, noiseTest: noiseTest(chiSquared, expected) };
}
