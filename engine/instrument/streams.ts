// Many observations as one. A stream is what one detector recorded in one observation; streams share only the sky.
import { concatenate, sum } from '../vectors.js';
import { beamsOf, dimensionsOf, type Observation } from './observation.js';

/** What a detector at `angle` measures at each sample. A half-wave plate at `h` mirrors that to `2 h - angle`. */
export function behindPlate(angle: number, plate: Float64Array | undefined, samples: number): Float64Array {
  return plate?.map((h) => 2 * h - angle) ?? new Float64Array(samples).fill(angle);
}

/**
 * Streams end to end, which stacks their `A` and makes their `N` block diagonal. Each has one detector with the same
 * beam, and its own length, pointing, noise and efficiency.
 */
export function joinStreams(streams: readonly Observation[]): Observation {
  const [{ nside, beam, polarizationAngles }] = streams;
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
  // Any common level would do. This one keeps the weights near 1.
  const sigma = Math.sqrt(sum(lengths) / sum(streams.map(({ noise }, i) => lengths[i] / noise.sigma ** 2)));
  const weights = perRow(
    ({ noise }) => noise.weights,
    ({ noise }) => (sigma / noise.sigma) ** 2,
  );
  const stretches = streams.map(({ noise: { correlation } }, i) => ({ length: lengths[i], correlation }));
  return {
    nside,
    beam,
    pointing: concatenate(streams.map(({ pointing }) => pointing)),
    noise: { sigma, weights, ...(stretches.some(({ correlation }) => correlation) && { stretches }) },
    ...(polarizationAngles && { polarizationAngles: perRow((stream) => stream.polarizationAngles) }),
    ...(streams.some((stream) => stream.polarizationEfficiencies) && {
      polarizationEfficiencies: perRow((stream) => stream.polarizationEfficiencies),
    }),
  };
}
