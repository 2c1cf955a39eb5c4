// The length of a destriper's baselines, from its maps.
//
// Take what the maps leave of the data, and subtract its mean in each run. For the right runs, the rest is orthogonal to
// the data of any sky. A few random skies test that, and with running sums a run costs the same whatever its length. So
// all lengths together cost about as much as `ln(length)` passes over the data.
import { setImmediate } from 'node:timers/promises';
import { RUN_CUTTERS } from '../../../engine/instrument/baselines.js';
import { peakCount } from '../../../engine/instrument/beam.js';
import { requireMemory } from '../../../engine/memory.js';
import { randomStream } from '../../../engine/random.js';
import { dot, product, range, subtract, sum } from '../../../engine/vectors.js';
import { spansOf, weightsOf } from './rows.js';
import type { Evidence } from './search.js';

export const CUTS = ['fixed', 'even'] as const;

export interface Runs {
  readonly samples: number;
  readonly cut: (typeof CUTS)[number];
}

/** With so many, a wrong length scores under a hundredth of the usual about once in 200,000. */
const SKIES = 6;
/** Runs that leave less than this share of a sky's power leave only rounding. */
const NOTHING_LEFT = 1e-9;
/** The search lets signals in after so many runs, some hundredths of a second. */
const RUNS_AT_ONCE = 1e6;

/** A run with at most `heldShare` of its samples unflagged has no baseline. */
export async function likeliestRuns(evidence: Evidence, heldShare: number): Promise<Runs> {
  const { data, options } = evidence;
  options.onProgress?.('Looking for a cause: the length of the baselines');
  requireMemory('The search for baselines', 8 * 3 * (SKIES + 3) * data.tod.length, 'State them.');
  const { weights, left, skies, pulls } = await seriesOf(evidence);
  const [counts, ofWeights, ofLeft, ...ofSkies] = [
    weights.map(Math.sign),
    weights,
    ...[left, ...skies].map((values) => product(values, weights)),
  ].map(runningSums);
  const whole = skies.map((sky, k) => pulls[k] + dot(product(sky, weights), left));
  const power = sum(skies.map((sky) => dot(product(sky, weights), sky)));
  const spans = spansOf(data);

  /** The squared overlaps with the skies, over what chance would give. */
  const scoreOf = (lengths: readonly number[]): number => {
    const overlaps = whole.slice();
    let rest = power;
    for (let start = 0, run = 0; start < weights.length; run++) {
      const end = start + lengths[run % lengths.length];
      const weight = counts[end] - counts[start] > heldShare * (end - start) ? ofWeights[end] - ofWeights[start] : 0;
      for (let k = 0; weight > 0 && k < SKIES; k++) {
        const ofSky = ofSkies[k][end] - ofSkies[k][start];
        overlaps[k] -= (ofSky * (ofLeft[end] - ofLeft[start])) / weight;
        rest -= ofSky ** 2 / weight;
      }
      start = end;
    }
    return rest > NOTHING_LEFT * power ? dot(overlaps, overlaps) / rest : Infinity;
  };
  const longest = spans.reduce((a, b) => Math.max(a, b));
  let [best, least, work]: [Runs, number, number] = [{ samples: longest, cut: 'fixed' }, Infinity, 0];
  for (let samples = 2; samples <= longest; samples++) {
    for (const cut of CUTS) {
      // Several lengths give the same even runs, and the one with the most zeros is the likeliest to have been typed.
      const score = scoreOf(spans.flatMap((span) => RUN_CUTTERS[cut](span, samples)));
      if (score < least || (score === least && zerosOf(samples) > zerosOf(best.samples)))
        [best, least] = [{ samples, cut }, score];
    }
    if ((work += weights.length / samples + spans.length) < RUNS_AT_ONCE) continue;
    work = 0;
    await setImmediate();
    options.abort?.throwIfAborted();
  }
  return best;
}

function zerosOf(count: number): number {
  return count % 10 === 0 ? 1 + zerosOf(count / 10) : 0;
}

/** `pulls` are the overlaps of each sky with what a prior and outside maps have to say. */
async function seriesOf({ data, mapmaker, problem, judgment }: Evidence): Promise<{
  weights: Float64Array;
  left: Float64Array;
  skies: Float64Array[];
  pulls: number[];
}> {
  const { filled, masked, descent, view } = judgment;
  const { beam, noise } = data.observation;
  const left = subtract(data.tod, await mapmaker.forward(filled));
  // What is left in a masked pixel is not known. For a beam of one peak, its samples say next to nothing anyway.
  const unknown = peakCount(beam) === 1 ? await mapmaker.forward(masked) : undefined;
  const weights = weightsOf(data).map((weight, row) => (unknown?.[row] ? 0 : weight / noise.sigma ** 2));
  const scales = new Float64Array(problem.coverage.weight.length);
  for (const p of view.pixels) scales[p] = problem.coverage.weight[p] ** -0.5;
  const maps = range(SKIES).map((k) => product(randomStream(0, 'runs', k).normals(filled.length), scales));
  const [skies, others] = [[] as Float64Array[], subtract(descent, await mapmaker.project(left))];
  for (const sky of maps) skies.push(await mapmaker.forward(sky));
  return { weights, left, skies, pulls: maps.map((sky) => dot(sky, others)) };
}

function runningSums(values: Float64Array): Float64Array {
  const sums = new Float64Array(values.length + 1);
  values.forEach((value, i) => (sums[i + 1] = sums[i] + value));
  return sums;
}
