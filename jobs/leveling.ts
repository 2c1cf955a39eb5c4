import type { Beam } from '../engine/instrument/beam.js';
import { monopoleLeveler } from '../engine/mapmaking/monopoles.js';

/**
 * The same solution, with its null monopoles set by the well-seen cells. The minimum norm sets them by all cells, which
 * on a partial scan passes the noise of the rim on to the whole map as an offset.
 */
export function leveled(signal: Float64Array, beams: readonly Beam[], seen: Float64Array): Float64Array {
  const copy = signal.slice();
  monopoleLeveler(beams, seen)(copy);
  return copy;
}
