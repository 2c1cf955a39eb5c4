// A Gaussian beam, as in healpy's `smoothing`. Its full width at half maximum, `fwhm`, is in radians.
import { analyze, synthesize, type Harmonics } from '../sphere/harmonics.js';
import { harmonicIndex, MAX_DEGREE } from '../sphere/legendre.js';
import { analyzePolarization, synthesizePolarization } from '../sphere/spin-harmonics.js';
import type { Spectra } from './polarized.js';

/** Multipoles that the beam brings below this share of their amplitude are left out. */
const NEGLIGIBLE = 1e-6;
const FWHM_IN_SIGMAS = Math.sqrt(8 * Math.LN2);

/** The last multipole that both the pixels and the beam hold. */
export function skyDegree(nside: number, fwhm = 0): number {
  const ofBeam = Math.ceil((Math.sqrt(-2 * Math.log(NEGLIGIBLE)) * FWHM_IN_SIGMAS) / fwhm);
  return Math.min(3 * nside - 1, MAX_DEGREE, ofBeam);
}

/** What the beam leaves of a multipole's amplitude. E and B have spin 2. */
export function beamWindow(l: number, fwhm: number, spin = 0): number {
  return l < spin ? 0 : Math.exp((-(l * (l + 1) - spin ** 2) * (fwhm / FWHM_IN_SIGMAS) ** 2) / 2);
}

export function smoothSpectra({ tt, ee, bb, te }: Spectra, fwhm: number): Spectra {
  const through = (spectrum: readonly number[], one: number, other: number): number[] =>
    spectrum.map((power, l) => power * beamWindow(l, fwhm, one) * beamWindow(l, fwhm, other));
  return { tt: through(tt, 0, 0), ee: through(ee, 2, 2), bb: through(bb, 2, 2), te: through(te, 0, 2) };
}

/** I, or I, Q and U, seen through the beam, at the pixel centers of `nside`. */
export function smoothStokes([i, ...polarized]: readonly Float64Array[], fwhm: number, nside: number): Float64Array[] {
  const own = Math.sqrt(i.length / 12);
  const lmax = skyDegree(own, fwhm);
  const through = (harmonics: Harmonics, spin: number): Harmonics => {
    for (let l = 0; l <= lmax; l++) {
      const window = beamWindow(l, fwhm, spin);
      for (let k = harmonicIndex(l, 0); k <= harmonicIndex(l, l); k++) {
        harmonics.re[k] *= window;
        harmonics.im[k] *= window;
      }
    }
    return harmonics;
  };
  const smooth = synthesize(through(analyze(i, own, lmax), 0), nside);
  if (polarized.length === 0) return [smooth];
  const [e, b] = analyzePolarization(polarized[0], polarized[1], own, lmax);
  return [smooth, ...synthesizePolarization(through(e, 2), through(b, 2), nside)];
}
