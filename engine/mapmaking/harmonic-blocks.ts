// The inverse noise covariance of an isotropic experiment, in harmonic space (Section II C and Appendix B).
import { peakAngles, type Beam, type Peak } from '../instrument/beam.js';
import { powerSpectrum, zeroHarmonics, type Harmonics } from '../sphere/harmonics.js';
import { harmonicIndex, legendreTable } from '../sphere/legendre.js';
import { range, sum } from '../vectors.js';
import { binMatrix, colorBasis, type BinMatrix, type ColorBasis } from './colors.js';

/** `samples` orientations of a beam, spread evenly over all rotations, with white noise of rms `sigma`. */
export interface IsotropicExperiment {
  readonly beam: Beam;
  readonly samples: number;
  readonly sigma: number;
  /** Delta peaks have power at every l, so the sum over l needs an end. Maps use `colorDegree(nside)`. */
  readonly lmax: number;
}

export function colorDegree(nside: number): number {
  return 3 * nside - 1;
}

/** `C_l[f, g] = Nt / sigma^2 / (2l + 1) sum_m A_lmf conj(A_lmg)` (eq. 2.17), for l from 0 to `lmax`. */
export function harmonicBlocks({ beam, samples, sigma, lmax }: IsotropicExperiment): BinMatrix[] {
  const coefficients = beam.map((peaks) => beamHarmonics(peaks, lmax));
  const spectra = coefficients.map((a) => coefficients.map((b) => powerSpectrum(a, b)));
  return range(lmax + 1).map((l) => binMatrix(beam.length, (f, g) => (samples / sigma ** 2) * spectra[f][g][l]));
}

/** `sum_l (2l + 1) C_l` (eq. 2.18). */
export function traceBlocks(blocks: readonly BinMatrix[]): BinMatrix {
  return binMatrix(blocks[0].length, (f, g) => sum(blocks.map((block, l) => (2 * l + 1) * block[f][g])));
}

export function isotropicColors(experiment: IsotropicExperiment): ColorBasis {
  return colorBasis(traceBlocks(harmonicBlocks(experiment)));
}

/** `A_lm = sum_k w_k conj(Y_lm(r_k))`. */
function beamHarmonics(peaks: readonly Peak[], lmax: number): Harmonics {
  const harmonics = zeroHarmonics(lmax);
  for (const peak of peaks) {
    const [theta, phi] = peakAngles(peak);
    const legendre = legendreTable(lmax, theta);
    const [cos, sin] = [Math.cos, Math.sin].map((wave) => Float64Array.from(range(lmax + 1), (m) => wave(m * phi)));
    for (let l = 0; l <= lmax; l++) {
      for (let m = 0; m <= l; m++) {
        const i = harmonicIndex(l, m);
        harmonics.re[i] += peak.weight * legendre[i] * cos[m];
        harmonics.im[i] -= peak.weight * legendre[i] * sin[m];
      }
    }
  }
  return harmonics;
}
