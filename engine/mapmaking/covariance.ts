// The noise of the color maps (Section III F).
import { analyze, powerSpectrum } from '../sphere/harmonics.js';
import { pixelCount } from '../sphere/healpix.js';
import { split } from '../vectors.js';
import { colorMaps, type BinMatrix } from './colors.js';
import type { Solution } from './conjugate-gradients.js';
import { filterSignal } from './estimate.js';
import type { Mapmaker, SolveOptions } from './mapmaker.js';

/** One pixel of one color map. */
export interface ColorPixel {
  readonly colors: BinMatrix;
  readonly color: number;
  readonly pixel: number;
}

/**
 * One row of `U M U^T`: the covariance of the noise in one pixel of one color with that in every other. `M` is the
 * pseudo-inverse of `M^-1`. A single pixel is partly in the null space, where conjugate gradients cannot follow, so it
 * is filtered first.
 */
export async function covarianceRow(
  mapmaker: Mapmaker,
  nside: number,
  { colors, color, pixel }: ColorPixel,
  options: SolveOptions,
): Promise<Solution> {
  const pixels = pixelCount(nside);
  const unit = new Float64Array(colors[color].length * pixels);
  colors[color].forEach((weight, f) => (unit[f * pixels + pixel] = weight));
  const seen = await filterSignal(mapmaker, unit, options);
  const [row] = await mapmaker.solve([seen.maps], options);
  return {
    ...row,
    maps: colorMaps(colors, row.maps),
    iterations: seen.iterations + row.iterations,
    operatorCalls: seen.operatorCalls + row.operatorCalls,
    residual: Math.max(seen.residual, row.residual),
    stopReason: seen.stopReason === 'converged' ? row.stopReason : seen.stopReason,
  };
}

/** The power spectrum of each of some full-sky color maps. For maps made from pure noise, its mean is `N_l`. */
export function colorSpectra(maps: Float64Array, nside: number, lmax: number): Float64Array[] {
  return split(maps, maps.length / pixelCount(nside)).map((map) => powerSpectrum(analyze(map, nside, lmax)));
}
