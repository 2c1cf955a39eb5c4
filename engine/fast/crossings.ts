// Sixteen right sides in double precision, for a beam whose peaks only drift from bin to bin.
//
// Let a peak of weight w lie in pixel p_f in bin f, and let T[f] be the sum of the maps of bins f and later. Then
//   sum_f w s[f, p_f] = w T[0, p_0] + sum_(f > 0) w (T[f, p_f] - T[f, p_(f-1)]),
// and a term vanishes unless the peak has crossed into another pixel. kernels/crossings.ts visits only those.
import type { Beam } from '../instrument/beam.js';
import { beamsOf, type Observation } from '../instrument/observation.js';
import { pixelArea } from '../sphere/healpix.js';
import { sum } from '../vectors.js';

export const CROSSINGS_WIDTH = 16;

/** The mean step of a peak, in pixels, up to which this is the quicker way. A third of such steps cross an edge. */
const LONGEST_STEP = 0.28;

export function suitsCrossings(observation: Observation): boolean {
  const side = Math.sqrt(pixelArea(observation.nside));
  return beamsOf(observation).every((beam) => meanStep(beam) <= LONGEST_STEP * side);
}

/** From `s` to `T`, in place. Cells without hits count as zero. */
export function sumLaterBins(vector: Float64Array, hits: Float64Array, bins: number): void {
  for (let first = 0; first < vector.length; first += bins) {
    let total = 0;
    for (let cell = first + bins - 1; cell >= first; cell--) {
      if (hits[cell] > 0) total += vector[cell];
      vector[cell] = total;
    }
  }
}

/** The transpose of that. It leaves exact zeros, and not rounding, in cells without hits. */
export function sumEarlierBins(vector: Float64Array, hits: Float64Array, bins: number): void {
  for (let first = 0; first < vector.length; first += bins) {
    let total = 0;
    for (let cell = first; cell < first + bins; cell++) {
      total += vector[cell];
      vector[cell] = hits[cell] > 0 ? total : 0;
    }
  }
}

/** How far a peak moves from one bin to the next, in radians. Infinite unless all bins have the same weights. */
function meanStep(beam: Beam): number {
  const [first] = beam;
  const alike = beam.every(
    (peaks) => peaks.length === first.length && peaks.every(({ weight }, k) => weight === first[k].weight),
  );
  const steps = beam
    .slice(1)
    .flatMap((peaks, f) => (alike ? peaks : []).map(({ x, y }, k) => Math.hypot(x - beam[f][k].x, y - beam[f][k].y)));
  return steps.length > 0 ? sum(steps) / steps.length : Infinity;
}
