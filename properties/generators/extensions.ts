// The baselines and mixing matrices of generated cases.
import { runsOf } from '../../analytic/offsets.js';
import type { BaselineLengths } from '../../engine/implementation.js';
import type { Observation } from '../../engine/instrument/observation.js';
import { randomStream } from '../../engine/random.js';
import { range, sum } from '../../engine/vectors.js';
import { cutIntoRuns } from '../../harness/candidates/domain.js';

/** Runs of about this length. With the cut `any` they are ragged, and the second has a single sample. */
export function runLengths(cut: BaselineLengths, samples: number, length: number, seed: number): number[] {
  if (cut !== 'any') return cutIntoRuns(cut, samples, length);
  const [count, random] = [Math.ceil(samples / length), randomStream(seed, 'runs')];
  const inner = range(count - 1).map((i) => Math.floor((samples * (i + 0.6 + 0.8 * random.uniform())) / count));
  if (inner.length > 1) inner[1] = inner[0] + 1;
  const edges = [...new Set([0, ...inner, samples])];
  return edges.slice(1).map((end, i) => end - edges[i]);
}

/** Of three runs or more, the first is flagged but for its last sample, and the third wholly. */
export function withFlaggedRuns(weights: Float64Array, lengths: readonly number[]): Float64Array {
  if (lengths.length < 3) return weights;
  const [first, second, third] = lengths;
  return weights
    .slice()
    .fill(0, 0, first - 1)
    .fill(0, first + second, first + second + third);
}

/**
 * A destriper stops on the residual of its offsets. If that is `tolerance` times its right side, the residual of the
 * maps is at most `tolerance * sqrt(norm(M^-1)) * norm(N^-1/2 d)` times this: the root of the largest weight of a run
 * over the smallest. It is 0 without baselines.
 */
export function runSpread(observation: Observation): number {
  const { weights } = observation.noise;
  let [least, most] = [Infinity, 0];
  for (const { from, to } of runsOf(observation)) {
    const weight = weights ? sum(weights.subarray(from, to)) : to - from;
    if (weight > 0) [least, most] = [Math.min(least, weight), Math.max(most, weight)];
  }
  return Math.sqrt(most / least);
}

/** Cosines over the bins, which are orthogonal, each entry moved a little: well conditioned, with no symmetry. */
export function mixingOf(bins: number, maps: number, seed: number): number[][] {
  const random = randomStream(seed, 'mixing');
  return range(bins).map((f) =>
    range(maps).map((c) => Math.cos((Math.PI * c * (f + 0.5)) / bins) + 0.5 * (random.uniform() - 0.5)),
  );
}
