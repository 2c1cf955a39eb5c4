import { all, create, type BigNumber } from 'mathjs';
import { square, type Numbers } from './arrays.js';

export const math = create(all);

/** Arithmetic to 60 digits, for where float64 cannot tell a small number from zero. */
export const precise = create(all, { number: 'BigNumber', precision: 60, relTol: 1e-55, absTol: 1e-58 });

export interface Eigenpair<Value = number> {
  readonly value: Value;
  readonly vector: Value[];
}

/** The eigenpairs of a symmetric matrix, largest first. */
export function symmetricEigen(matrix: readonly Numbers[]): Eigenpair[] {
  // mathjs compares entries with an absolute 1e-12, so they are scaled until that lies below their rounding.
  const largest = Math.max(...matrix.map((row, i) => Math.abs(row[i])), ...matrix.flatMap((row) => Math.abs(row[0])));
  const scale = largest > 0 ? 2 ** (20 - Math.ceil(Math.log2(largest))) : 1;
  const scaled = square(matrix.length, (i, j) => (scale * (matrix[i][j] + matrix[j][i])) / 2);
  const pairs = math.eigs(scaled, { precision: 1e-10 }).eigenvectors as Eigenpair[];
  return pairs.map(({ value, vector }) => ({ value: value / scale, vector })).sort((a, b) => b.value - a.value);
}

/** The same to about 45 digits, for a matrix with entries of order 1. It takes seconds at a size of 10. */
export function preciseEigen(matrix: BigNumber[][]): Eigenpair<BigNumber>[] {
  const pairs = precise.eigs(matrix, { precision: 1e-45 }).eigenvectors as Eigenpair<BigNumber>[];
  return pairs.sort((a, b) => b.value.comparedTo(a.value));
}
