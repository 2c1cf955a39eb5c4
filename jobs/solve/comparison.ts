// Holding an estimate to the true sky, as Section II D says to: after filtering that sky.
import type { Observation } from '../../engine/instrument/observation.js';
import type { Solution } from '../../engine/mapmaking/conjugate-gradients.js';
import type { Engine, Mapmaker } from '../../engine/mapmaking/mapmaker.js';
import { outsideSystem } from '../../engine/mapmaking/outside.js';
import { drawNoise } from '../../engine/mapmaking/weighting.js';
import type { Monitor } from '../../engine/pacing.js';
import { randomStream } from '../../engine/random.js';
import { total, wholeOf } from '../../engine/ranks.js';
import { add, dot, norm, product, subtract, sum } from '../../engine/vectors.js';
import { convergenceOf, SETTLED_ERROR } from '../../harness/results/result.js';
import type { Data } from '../../harness/scenario/data.js';
import type { Sky } from '../../harness/scenario/skies.js';
import { markUnseen } from '../coverage.js';
import { chanceOf, FALSE_ALARM_RATE } from '../error/fit.js';
import type { Model } from '../model/model.js';
import { nearestMaps } from '../model/targets.js';
import { observeSky } from '../simulate/observe.js';
import type { Comparison, NoiseTest } from './result.js';

export interface ComparisonPlan {
  /** The solver's maps that come nearest to the true sky. */
  readonly truth: Float64Array;
  readonly unit?: string;
  /** The right side of the sky's data without noise. Its maps are the filtered signal. */
  readonly b: Float64Array;
  /** The sky has detail within its pixels. */
  readonly isSmooth?: boolean;
}

/** Without a given `truth`, the scenario's sky serves if it explains the data; real data get no comparison. */
export async function planComparison(
  { experiment, data: { observation, tod }, targets }: Model<Data>,
  recorded: Data,
  { mapmaker, engine, monitor }: { mapmaker: Mapmaker; engine: Engine; monitor: Monitor },
  truth?: Float64Array,
): Promise<ComparisonPlan | undefined> {
  const sky: Sky = truth ? { signal: truth } : experiment.sky();
  const [{ rows }, { solveFor, nside }] = [wholeOf(observation), experiment.scenario];
  const maps = solveFor ? nearestMaps(sky.signal, targets, nside) : sky.signal;
  const pure =
    (solveFor ?? sky.fine)
      ? (await observeSky(experiment, recorded.observation, sky, engine, monitor)).pure
      : await mapmaker.forward(maps);
  const noisy = experiment.sigma() > 0;
  if (!truth) {
    const weigh = mapmaker.weighting.apply;
    // What the weighting leaves out of the noise adds to the misfit.
    const expected = observation.noise.ignored ? IGNORED_SCATTER * noiseMisfit(mapmaker, observation) : rows;
    const [misfit, power] = [subtract(tod, pure), tod].map((d) => total(observation, dot(d, weigh(d))));
    // Noise alone leaves a misfit of `rows`, give or take sqrt(2 rows); float32 storage leaves 1e-14 of the power.
    const allowed = (noisy ? expected + 8 * Math.sqrt(2 * expected) : 0) + 1e-12 * power;
    if (!(misfit <= allowed && misfit < power)) return undefined;
  }
  const [ours, others] = [await mapmaker.project(pure), outsideSystem(observation)];
  const theirs = others?.response.transpose(
    product(others.weights, others[sky.fine ? 'ofMeans' : 'response'].apply(maps)),
  );
  return { truth: maps, unit: sky.unit, b: theirs ? add(ours, theirs) : ours, isSmooth: sky.fine && true };
}

/** One draw of drifting noise gives its chi-squared to better than this factor. */
const IGNORED_SCATTER = 2;

function noiseMisfit({ weighting }: Mapmaker, observation: Observation): number {
  const noise = drawNoise(observation, randomStream(0, 'comparison'));
  return total(observation, dot(noise, weighting.apply(noise)));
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
