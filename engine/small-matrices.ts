// Symmetric, positive semidefinite matrices of a few rows.
import { dot, sum } from './vectors.js';

/** A pivot below this share of the first diagonal entry is rounding: the matrix lacks that direction. */
const SINGULAR = 1e-12;

/** The lower factor `L` of a semidefinite matrix, with a column of zeros for each direction that it lacks. */
export function cholesky(matrix: readonly number[][]): number[][] {
  const factor = matrix.map((row) => row.map(() => 0));
  matrix.forEach((_, s) => {
    const pivot = matrix[s][s] - dot(factor[s], factor[s]);
    if (!(pivot > SINGULAR * matrix[0][0])) return;
    for (let r = s + 1; r < matrix.length; r++)
      factor[r][s] = (matrix[r][s] - dot(factor[r], factor[s])) / Math.sqrt(pivot);
    factor[s][s] = Math.sqrt(pivot);
  });
  return factor;
}

/** `L^-1 values`. */
export function forward(factor: readonly number[][], values: readonly number[]): number[] {
  const result = values.map(() => 0);
  factor.forEach((row, s) => (result[s] = row[s] && (values[s] - dot(row, result)) / row[s]));
  return result;
}

/** `L^-T values`. */
export function backward(factor: readonly number[][], values: readonly number[]): number[] {
  const result = values.map(() => 0);
  for (let s = values.length - 1; s >= 0; s--) {
    result[s] = factor[s][s] && (values[s] - sum(factor.map((row, r) => row[s] * result[r]))) / factor[s][s];
  }
  return result;
}
