import type { Solution } from './conjugate-gradients.js';
import type { Mapmaker, SolveOptions } from './mapmaker.js';

/** The minimum-variance maps `s-hat` of each data vector (eqs. 2.3 and 2.19). */
export async function estimateMaps(
  mapmaker: Mapmaker,
  data: readonly Float64Array[],
  options: SolveOptions,
): Promise<Solution[]> {
  const rightSides = [];
  for (const tod of data) rightSides.push(await mapmaker.project(tod));
  return mapmaker.solve(rightSides, options);
}

/** The part of `signal` that the scan can see, `s-bar` (eq. 2.20). */
export async function filterSignal(mapmaker: Mapmaker, signal: Float64Array, options: SolveOptions): Promise<Solution> {
  const [filtered] = await estimateMaps(mapmaker, [await mapmaker.forward(signal)], options);
  return filtered;
}
