// Data as a list of streams, and the flat `Observation` of the protocol, which holds them end to end.
import { concatenate, sum } from '../vectors.js';
import type { Noise, Stretch } from './noise.js';
import { beamsOf, dimensionsOf, type Observation } from './observation.js';
import { sampleCount } from './scans.js';

/** What one detector recorded in one observation. Streams share only the sky. */
export interface Stream extends Pick<
  Observation,
  'nside' | 'beam' | 'pointing' | 'polarizationAngles' | 'polarizationEfficiencies'
> {
  readonly noise: Pick<Noise, 'sigma' | 'weights' | 'correlation'>;
  /** The noise runs on from the stream before. Only a stretch that spans two detectors does that. */
  readonly continues?: boolean;
}

/** The data, cut wherever a detector or a stretch of noise ends. The streams are views, and copy nothing. */
export function streamsOf(observation: Observation): Stream[] {
  const { nside, pointing, noise, polarizationAngles, polarizationEfficiencies } = observation;
  const [{ samples }, beams] = [dimensionsOf(observation), beamsOf(observation)];
  const streams: Stream[] = [];
  let row = 0;
  for (const { length, correlation } of noise.stretches ?? beams.map(() => ({ ...noise, length: samples }))) {
    for (const [start, end] = [row, row + length]; row < end || streams.length === 0;) {
      const [detector, t] = samples > 0 ? [Math.floor(row / samples), row % samples] : [0, 0];
      const count = Math.min(end - row, samples - t);
      const own = (values?: Float64Array): Float64Array | undefined => values?.subarray(row, row + count);
      streams.push({
        nside,
        beam: beams[detector],
        pointing: pointing.subarray(3 * t, 3 * (t + count)),
        noise: { sigma: noise.sigma, weights: own(noise.weights), correlation },
        polarizationAngles: own(polarizationAngles),
        polarizationEfficiencies: own(polarizationEfficiencies),
        continues: row > start,
      });
      row += count;
    }
  }
  return streams;
}

/** The runs of the data whose noise is independent of the rest. */
export function noiseRuns(streams: readonly Stream[]): Stretch[] {
  const runs: Stretch[] = [];
  for (const { pointing, noise, continues } of streams) {
    const before = continues ? runs.pop()?.length : 0;
    runs.push({ length: (before ?? 0) + sampleCount(pointing), correlation: noise.correlation });
  }
  return runs;
}

/** What a detector at `angle` measures at each sample. A half-wave plate at `h` mirrors that to `2 h - angle`. */
export function behindPlate(angle: number, plate: Float64Array | undefined, samples: number): Float64Array {
  return plate?.map((h) => 2 * h - angle) ?? new Float64Array(samples).fill(angle);
}

/**
 * Streams end to end, which stacks their `A` and makes their `N` block diagonal. Each has one detector with the same
 * beam, and its own length, pointing, noise, efficiency and runs of baselines.
 */
export function joinStreams(streams: readonly Observation[], common?: number): Observation {
  const [{ nside, beam, polarizationAngles, interpolation, mixing, gray, baselines }] = streams;
  if (streams.some((stream) => beamsOf(stream).length > 1)) throw new Error('A stream has one detector.');
  const lengths = streams.map((stream) => dimensionsOf(stream).rows);
  const perRow = (
    of: (stream: Observation) => Float64Array | undefined,
    scale: (stream: Observation) => number = () => 1,
  ): Float64Array =>
    concatenate(
      streams.map((stream, i) =>
        (of(stream) ?? new Float64Array(lengths[i]).fill(1)).map((value) => value * scale(stream)),
      ),
    );
  const sigma = common ?? commonSigma(streams.map(({ noise }, i) => ({ sigma: noise.sigma, length: lengths[i] })));
  const weights = perRow(
    ({ noise }) => noise.weights,
    ({ noise }) => (sigma / noise.sigma) ** 2,
  );
  const stretches = streams.map(({ noise: { correlation } }, i) => ({ length: lengths[i], correlation }));
  return {
    nside,
    beam,
    interpolation,
    mixing,
    gray,
    pointing: concatenate(streams.map(({ pointing }) => pointing)),
    noise: { sigma, weights, ...(stretches.some(({ correlation }) => correlation) && { stretches }) },
    ...(baselines && { baselines: { ...baselines, lengths: streams.flatMap((own) => own.baselines?.lengths ?? []) } }),
    ...(polarizationAngles && { polarizationAngles: perRow((stream) => stream.polarizationAngles) }),
    ...(streams.some((stream) => stream.polarizationEfficiencies) && {
      polarizationEfficiencies: perRow((stream) => stream.polarizationEfficiencies),
    }),
  };
}

/** Any common level would do. This one keeps the weights near 1. */
export function commonSigma(streams: readonly { sigma: number; length: number }[]): number {
  return Math.sqrt(
    sum(streams.map(({ length }) => length)) / sum(streams.map(({ sigma, length }) => length / sigma ** 2)),
  );
}
