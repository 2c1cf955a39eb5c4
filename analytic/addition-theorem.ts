import type { Beam } from '../engine/instrument/beam.js';
import type { BinMatrix } from '../engine/mapmaking/colors.js';
import type { IsotropicExperiment } from '../engine/mapmaking/harmonic-blocks.js';
import { inner, square, sumOver, tabulate } from './arrays.js';
import { directionOf } from './geometry.js';
import { legendrePolynomials } from './polynomials.js';

/** `C_l[f, g] = Nt / (4 pi sigma^2) sum_jk w_fj w_gk P_l(r_fj . r_gk)`: eq. 2.17 without a spherical harmonic. */
export function blocksByAdditionTheorem({ beam, samples, sigma, lmax }: IsotropicExperiment): BinMatrix[] {
  const blocks = tabulate(lmax + 1, () => square(beam.length, () => 0));
  const peaks = beam.flatMap((inBin, f) => inBin.map((peak) => ({ f, weight: peak.weight, r: directionOf(peak) })));
  for (const a of peaks) {
    for (const b of peaks) {
      const factor = (samples * a.weight * b.weight) / (4 * Math.PI * sigma * sigma);
      legendrePolynomials(lmax, inner(a.r, b.r)).forEach((p, l) => (blocks[l][a.f][b.f] += factor * p));
    }
  }
  return blocks;
}

/** `sum_l (2l + 1) C_l` (eq. 2.18). */
export function meritMatrix(blocks: readonly BinMatrix[]): BinMatrix {
  return square(blocks[0].length, (f, g) => sumOver(blocks.length, (l) => (2 * l + 1) * blocks[l][f][g]));
}

/** Each bin's `sum_k |w_fk|`. */
export function absoluteGains(beam: Beam): number[] {
  return beam.map((peaks) => sumOver(peaks.length, (k) => Math.abs(peaks[k].weight)));
}

/** A bound on the norm of any `C_l`, and on the terms that cancel in it: the scale of its rounding error. */
export function blockBound({ beam, samples, sigma }: IsotropicExperiment): number {
  const gains = absoluteGains(beam);
  return (samples * inner(gains, gains)) / (4 * Math.PI * sigma * sigma);
}
