import type { Mapmaker, SolveOptions } from '../../engine/mapmaking/mapmaker.js';
import { norm, range, subtract } from '../../engine/vectors.js';

/** An iterate matches if it is this much nearer to the maps than the solution is. */
const MATCH = 0.1;

/** The residual of conjugate gradients is not monotone, so several iterates may have about the same. */
const ITERATES_TRIED = 3;

/** The iteration at which this map-maker's solve of `M^-1 s = b` passes through `maps`, which have that residual. */
export async function matchingIteration(
  mapmaker: Mapmaker,
  b: Float64Array,
  maps: Float64Array,
  residual: number,
  options: SolveOptions,
): Promise<number | undefined> {
  const [further] = await mapmaker.solve([b], { ...options, tolerance: residual / 100 });
  const mismatch = (k: number): number => Math.abs(Math.log(further.history[k] / residual));
  const likely = range(further.iterations)
    .slice(1)
    .sort((a, b) => mismatch(a) - mismatch(b));
  for (const k of likely.slice(0, ITERATES_TRIED)) {
    if (mismatch(k) > Math.LN2) break;
    const [iterate] = await mapmaker.solve([b], { ...options, tolerance: 0, maxIterations: k });
    if (norm(subtract(maps, iterate.maps)) < MATCH * norm(subtract(maps, further.maps))) return k;
  }
  return undefined;
}
