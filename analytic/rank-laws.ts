// How many colors a multipole carries. C_l is a sum over m of terms of rank one, so its rank is at most the number of
// independent coefficients A_lm that the beam's symmetry leaves.
import type { BigNumber } from 'mathjs';
import type { Beam, Peak } from '../engine/instrument/beam.js';
import { tabulate } from './arrays.js';
import { precise } from './eigen.js';

/** `line`: the 1-D interferometer and the great circle. `square`: the 2-D interferometer. `round`: no azimuth at all. */
export type Symmetry = 'none' | 'line' | 'square' | 'round';

/** The largest rank that `C_l` can have. A pattern with no further symmetry reaches it. */
export function rankLaw(symmetry: Symmetry, l: number, bins: number): number {
  const coefficients = { none: 2 * l + 1, line: Math.floor(l / 2) + 1, square: Math.floor(l / 4) + 1, round: 1 };
  return Math.min(bins, coefficients[symmetry]);
}

/** Far below any eigenvalue that a float64 beam can give, and far above the rounding of 60 digits. */
const ZERO = 1e-48;

/** The rank of each `C_l` up to `lmax`, by the addition theorem in 60 digits. Its cost is the square of all peaks. */
export function preciseRanks(beam: Beam, lmax: number): number[] {
  const zero = precise.bignumber(0);
  const blocks = tabulate(lmax + 1, () => beam.map(() => beam.map(() => zero)));
  const peaks = beam.flatMap((inBin, f) => inBin.map((peak) => ({ f, weight: peak.weight, r: direction(peak) })));
  for (const a of peaks) {
    for (const b of peaks) {
      const cosine = a.r.reduce((total, component, i) => total.plus(component.times(b.r[i])), zero);
      let [before, current] = [zero, precise.bignumber(a.weight).times(b.weight)];
      for (let l = 0; l <= lmax; l++) {
        blocks[l][a.f][b.f] = blocks[l][a.f][b.f].plus(current);
        const next = current
          .times(cosine)
          .times(2 * l + 1)
          .minus(before.times(l))
          .div(l + 1);
        [before, current] = [current, next];
      }
    }
  }
  return blocks.map(rank);
}

function direction({ x, y }: Peak): BigNumber[] {
  const [bigX, bigY] = [precise.bignumber(x), precise.bignumber(y)];
  const angle = bigX.pow(2).plus(bigY.pow(2)).sqrt();
  const sinc = angle.isZero() ? angle : angle.sin().div(angle);
  return [bigX.times(sinc), bigY.times(sinc), angle.cos()];
}

/** Eliminates the largest diagonal entry of a positive semidefinite matrix until nothing is left. */
function rank(matrix: BigNumber[][]): number {
  const k = matrix.reduce((best, row, i) => (row[i].gt(matrix[best][best]) ? i : best), 0);
  const pivot = matrix[k];
  if (pivot[k].lt(ZERO)) return 0;
  return 1 + rank(matrix.map((row) => row.map((entry, j) => entry.minus(row[k].times(pivot[j]).div(pivot[k])))));
}
