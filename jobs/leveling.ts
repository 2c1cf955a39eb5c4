import { binGains, type Beam } from '../engine/instrument/beam.js';
import { binMatrix, colorBasis } from '../engine/mapmaking/colors.js';
import { add, dot, split, sum } from '../engine/vectors.js';

/** Below this share of the largest eigenvalue, a uniform sky of that color gives no data. */
const NULL = 1e-14;

/**
 * The same solution, with the monopole colors of its intensity set to zero over the well-seen pixels. They are null, so
 * any value will do. The minimum norm sets them to zero over all cells, which on a partial scan passes the noise of the
 * rim on to the whole map as an offset.
 */
export function leveled(signal: Float64Array, beams: readonly Beam[], seen: Float64Array): Float64Array {
  const gains = beams.map(binGains);
  const bins = gains[0].length;
  const pixels = seen.length / bins;
  const means = split(signal.subarray(0, seen.length), bins).map((map, f) => {
    const values = map.filter((_, p) => seen[f * pixels + p] > 0);
    return sum(values) / (values.length || 1);
  });
  const { eigenvalues, colors } = colorBasis(binMatrix(bins, (f, g) => sum(gains.map((gain) => gain[f] * gain[g]))));
  const offsets = colors
    .filter((_, i) => eigenvalues[i] <= NULL * eigenvalues[0])
    .reduce<Float64Array>((total, v) => add(total, Float64Array.from(v), dot(v, means)), new Float64Array(bins));
  return signal.map((value, i) => (i < seen.length ? value - offsets[Math.floor(i / pixels)] : value));
}
