// The null space that every scan has: uniform skies whose bins cancel in each detector (Section II D).
import { runsOf } from '../instrument/baselines.js';
import { binGains } from '../instrument/beam.js';
import { dimensionsOf, type Observation } from '../instrument/observation.js';
import { everywhere, wholeOf } from '../ranks.js';
import { add, dot, norm, scale } from '../vectors.js';

/** Detectors whose gains differ by less than this, once scaled, see the same monopole. */
const SAME_GAINS = 1e-10;

/** The mixes of the bins' uniform skies that the data measure. Baselines hide them all, unless some are held at 0. */
export function measuredMonopoles(observation: Observation): (readonly number[])[] {
  const { baselines, noise, outside = [] } = observation;
  const runs = baselines && runsOf(baselines, dimensionsOf(observation).rows, noise.weights);
  const hidden =
    runs &&
    everywhere(
      observation,
      runs.every(({ used, terms }) => used === 0 || terms > 0),
    );
  return [...(hidden ? [] : wholeOf(observation).beams.map(binGains)), ...outside.map(({ response }) => response)];
}

/** The cell of bin `f` and pixel `p` is number `f * bin + p * pixel`, and its intensity stands at `value` times that. */
export type Strides = Record<'bin' | 'pixel' | 'value', number>;

/**
 * Adds to maps, in place, the null monopoles that leave the least norm over the cells that are `counted` (not zero).
 * That changes no data if `monopoles` are those that the data measure. The default layout is a signal's.
 */
export function monopoleLeveler(
  bins: number,
  monopoles: readonly (readonly number[])[],
  counted: Float64Array,
  { bin, pixel, value }: Strides = { bin: counted.length / bins, pixel: 1, value: 1 },
): (maps: Float64Array) => void {
  const pixels = counted.length / bins;
  const totals = (maps: Float64Array, step: number): Float64Array => {
    const result = new Float64Array(bins);
    for (let p = 0; p < pixels; p++) {
      for (let f = 0, cell = p * pixel; f < bins; f++, cell += bin)
        if (counted[cell] > 0) result[f] += maps[cell * step];
    }
    return result;
  };
  // Coordinates are along each bin's uniform map of unit norm, which has this value in every counted cell.
  const levels = totals(counted.map(Math.sign), 1).map((count) => (count > 0 ? count ** -0.5 : 0));
  const scaled = (values: ArrayLike<number>): Float64Array => levels.map((level, f) => level * values[f]);
  const measured = orthonormalized(monopoles.map(scaled));
  return (maps) => {
    const offsets = scaled(without(scaled(totals(maps, value)), measured));
    for (let p = 0; p < pixels; p++) {
      for (let f = 0, cell = p * pixel; f < bins; f++, cell += bin) maps[cell * value] -= offsets[f];
    }
  };
}

function orthonormalized(vectors: readonly Float64Array[]): Float64Array[] {
  const basis: Float64Array[] = [];
  for (const vector of vectors) {
    const rest = without(without(vector, basis), basis);
    if (norm(rest) > SAME_GAINS * norm(vector)) basis.push(scale(rest, 1 / norm(rest)));
  }
  return basis;
}

function without(vector: Float64Array, basis: readonly Float64Array[]): Float64Array {
  return basis.reduce((rest, unit) => add(rest, unit, -dot(rest, unit)), vector);
}
