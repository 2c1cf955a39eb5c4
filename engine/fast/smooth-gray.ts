// What the pixel blocks do to a smooth gray sky. All the peaks of a sample see it together, so the blocks overshoot it by
// about their number, and that slows the whole iteration. The coarse space has it right, so the blocks' part is taken off.
import type { Work } from '../pacing.js';
import { range, scale } from '../vectors.js';
import type { Blocks } from './block-preconditioner.js';
import { overlaps, type Bumps } from './bumps.js';
import type { Cells } from './cells.js';
import { factorize, solveFactored } from './dense.js';

/** All but this much is taken off, so that no mode is lost to rounding, or to a pivot that the coarse space leaves out. */
const KEPT = 1e-3;

/**
 * `(G^T D G)^-1`, with `D` the blocks and `G` the bumps, each the same in all bins. It takes amplitudes laid out
 * [bump][bin][stokes] to [bump][stokes]. `D^-1 - G (G^T D G)^-1 G^T` is a projection of `D^-1`, so it is never negative.
 */
export function* smoothGray(
  { dimensions: { bins, stokes }, slots, order }: Cells,
  bumps: Bumps,
  { entry, floor }: Blocks,
): Work<(amplitudes: Float64Array) => Float64Array> {
  const count = bumps.tiles.length;
  const matrix = range(count * stokes).map((i) => new Float64Array(i + 1));
  for (let s = 0; s < stokes; s++) {
    for (let t = 0; t <= s; t++) {
      const weights = new Float64Array(slots).fill(s === t ? bins * floor : 0);
      for (let slot = 0; slot < slots; slot++) {
        for (let i = s; i < order; i += stokes) {
          for (let j = t; j < order; j += stokes) weights[slot] += entry(slot, Math.max(i, j), Math.min(i, j));
        }
      }
      const own = yield* overlaps(bumps, weights);
      for (let a = 0; a < count; a++) {
        for (let b = 0; b <= a; b++) {
          matrix[a * stokes + s][b * stokes + t] = own[a * count + b];
          if (b < a) matrix[a * stokes + t][b * stokes + s] = own[a * count + b];
        }
      }
    }
  }
  yield* factorize(matrix);
  return (amplitudes) => {
    const gray = new Float64Array(count * stokes);
    amplitudes.forEach((value, i) => (gray[Math.floor(i / order) * stokes + (i % stokes)] += value));
    solveFactored(matrix, gray);
    return scale(gray, 1 - KEPT);
  };
}
