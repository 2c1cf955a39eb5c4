import type { Observation } from '../engine/instrument/observation.js';
import { measuredMonopoles, monopoleLeveler } from '../engine/mapmaking/monopoles.js';

/**
 * The same solution, with its null monopoles set by the well-seen cells. The minimum norm sets them by all cells, which
 * on a partial scan passes the noise of the rim on to the whole map as an offset.
 */
export function leveled(signal: Float64Array, observation: Observation, seen: Float64Array): Float64Array {
  const copy = signal.slice();
  monopoleLeveler(observation.beam.length, measuredMonopoles(observation), seen)(copy);
  return copy;
}
