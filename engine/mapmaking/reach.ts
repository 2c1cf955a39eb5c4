// Interpolation and outside maps reach cells that no peak falls on.
import { dimensionsOf, type Observation } from '../instrument/observation.js';
import { randomStream } from '../random.js';
import { interpolatedMix } from './outside.js';

/** Data whose `A^T` is not zero in any cell that an unflagged sample sees. Without interpolation the hits say that. */
export function reachProbe(observation: Observation): Float64Array | undefined {
  const { interpolation = 'nearest', noise } = observation;
  if (interpolation === 'nearest') return undefined;
  const probe = randomStream(0, 'reach').normals(dimensionsOf(observation).rows);
  return probe.map((value, row) => (noise.weights?.[row] === 0 ? 0 : value));
}

/** The hits, `(Nf, Np)`, but at least 1 in each cell that any data see. `probed` is `A^T` times the probe. */
export function reachedCells(observation: Observation, hits: Float64Array, probed?: Float64Array): Float64Array {
  const { pixels } = dimensionsOf(observation);
  const reached = hits.map((count, cell) => count || Number(probed !== undefined && probed[cell] !== 0));
  for (const map of observation.outside ?? []) {
    const [{ response, weights }, smooth] = [map, interpolatedMix(observation, map)];
    response.forEach((gain, f) => {
      for (let i = 0; (gain !== 0 || smooth?.[f]) && i < weights.length; i++)
        if (weights[i] > 0) reached[f * pixels + (i % pixels)] ||= 1;
    });
  }
  return reached;
}
