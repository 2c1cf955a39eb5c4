import { binPositions } from '../instrument/band.js';
import type { Random } from '../random.js';
import { zeroHarmonics, type Harmonics } from '../sphere/harmonics.js';
import { harmonicIndex } from '../sphere/legendre.js';
import { add, concatenate, range, scale, sum } from '../vectors.js';
import { skyDegree } from './smoothing.js';

/** Eq. 3.1: the maps of all bins, from those at the two ends of the band. */
export function interpolateSky(atMin: Float64Array, atMax: Float64Array, bins: number): Float64Array {
  return concatenate(binPositions(bins).map((w) => add(scale(atMax, w), atMin, 1 - w)));
}

/**
 * A spectrum proportional to `(l + 1)^index` from `lmin` to `lmax`. Its multipoles up to `3 nside - 1` make a field of
 * unit variance, so a larger `lmax` only adds detail to the same sky.
 */
export function powerLaw(nside: number, index: number, lmin = 0, lmax = skyDegree(nside)): number[] {
  const shape = (l: number): number => (l < lmin ? 0 : (l + 1) ** index);
  const variance = sum(range(skyDegree(nside) + 1).map((l) => ((2 * l + 1) * shape(l)) / (4 * Math.PI)));
  return range(lmax + 1).map((l) => shape(l) / variance);
}

/** The coefficients of a Gaussian random field with the given angular power spectrum, which starts at l = 0. */
export function gaussianHarmonics(spectrum: readonly number[], random: Random): Harmonics {
  const harmonics = zeroHarmonics(spectrum.length - 1);
  spectrum.forEach((power, l) => {
    const draws = random.normals(2 * l + 1);
    harmonics.re[harmonicIndex(l, 0)] = Math.sqrt(power) * draws[0];
    for (let m = 1; m <= l; m++) {
      harmonics.re[harmonicIndex(l, m)] = Math.sqrt(power / 2) * draws[2 * m - 1];
      harmonics.im[harmonicIndex(l, m)] = Math.sqrt(power / 2) * draws[2 * m];
    }
  });
  return harmonics;
}
