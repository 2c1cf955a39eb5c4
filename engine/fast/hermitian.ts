// dense.ts for complex matrices. A row of the lower triangle, like a vector, holds real and imaginary parts in turn.
import type { Work } from '../pacing.js';
import { range } from '../vectors.js';
import { pivotOf } from './dense.js';

/** `sum x x^H`, from the sum of the outer products of those `x` taken as real vectors. */
export function asHermitian(real: readonly Float64Array[]): Float64Array[] {
  return range(real.length / 2).map((i) => {
    const [re, im] = [real[2 * i], real[2 * i + 1]];
    const row = new Float64Array(2 * i + 2);
    for (let j = 0; j <= 2 * i; j += 2) {
      row[j] = re[j] + im[j + 1];
      if (j < 2 * i) row[j + 1] = im[j] - re[j + 1];
    }
    return row;
  });
}

/** Cholesky's `L`, in place. */
export function* factorizeHermitian(rows: readonly Float64Array[]): Work<void> {
  for (const [i, row] of rows.entries()) {
    for (let j = 0; j < i; j++) eliminate(row, rows[j], j, -1);
    let left = row[2 * i];
    for (let j = 0; j < 2 * i; j++) left -= row[j] * row[j];
    row[2 * i] = pivotOf(left, row[2 * i]);
    yield 'Inverting the smooth modes';
  }
}

/** Solves `L L^H x = b` in place. */
export function solveHermitian(L: readonly Float64Array[], x: Float64Array): void {
  L.forEach((row, i) => eliminate(x, row, i, 1));
  for (let i = L.length - 1; i >= 0; i--) {
    const row = L[i];
    const re = (x[2 * i] /= row[2 * i]);
    const im = (x[2 * i + 1] /= row[2 * i]);
    for (let j = 0; j < 2 * i; j += 2) {
      x[j] -= re * row[j] + im * row[j + 1];
      x[j + 1] -= im * row[j] - re * row[j + 1];
    }
  }
}

/** Step `i` of forward substitution, with that row of `L`, or with its conjugate if `sign` is -1. */
function eliminate(x: Float64Array, row: Float64Array, i: number, sign: 1 | -1): void {
  let reRe = 0;
  let imIm = 0;
  let imRe = 0;
  let reIm = 0;
  for (let j = 0; j < 2 * i; j += 2) {
    reRe += x[j] * row[j];
    imIm += x[j + 1] * row[j + 1];
    imRe += x[j + 1] * row[j];
    reIm += x[j] * row[j + 1];
  }
  x[2 * i] = (x[2 * i] - reRe + sign * imIm) / row[2 * i];
  x[2 * i + 1] = (x[2 * i + 1] - imRe - sign * reIm) / row[2 * i];
}
