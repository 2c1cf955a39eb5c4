import { createRequire } from 'node:module';
import type { BigNumber, ConfigOptions, MathJsInstance } from 'mathjs';
import { square, tabulate, type Numbers } from './arrays.js';

// mathjs as one file, which loads in an eighth of the time of its thousand modules.
const { create } = createRequire(import.meta.url)('mathjs/lib/browser/math.js') as {
  create: (options?: ConfigOptions) => MathJsInstance;
};

const math = create();

/** Arithmetic to 60 digits, for where float64 cannot tell a small number from zero. */
export const precise = create({ number: 'BigNumber', precision: 60, relTol: 1e-55, absTol: 1e-58 });

export interface Eigenpair<Value = number> {
  readonly value: Value;
  readonly vector: Value[];
}

/** The eigenpairs of a symmetric matrix, largest first. */
export function symmetricEigen(matrix: readonly Numbers[]): Eigenpair[] {
  // mathjs compares entries with an absolute 1e-12, so they are scaled until that lies below their rounding.
  const largest = Math.max(...matrix.map((row) => Math.max(...Array.from(row, Math.abs))));
  const scale = largest > 0 ? 2 ** (20 - Math.ceil(Math.log2(largest))) : 1;
  const scaled = square(matrix.length, (i, j) => (scale * (matrix[i][j] + matrix[j][i])) / 2);
  const pairs = math.eigs(scaled, { precision: 1e-10 }).eigenvectors as Eigenpair[];
  return pairs.map(({ value, vector }) => ({ value: value / scale, vector })).sort((a, b) => b.value - a.value);
}

/**
 * The same to 45 digits, for a matrix with entries of order 1, by cyclic Jacobi rotations. mathjs's own `eigs` compares
 * BigNumbers as strings when it picks a pivot, and on a matrix with small entries never ends.
 */
export function preciseEigen(matrix: readonly BigNumber[][]): Eigenpair<BigNumber>[] {
  const a = matrix.map((row) => [...row]);
  const vectors = a.map((row, i) => row.map((_, j) => precise.bignumber(Number(i === j))));
  const pairs = a.flatMap((_, i) => tabulate(i, (j) => [j, i]));
  const open = ([i, j]: number[]): boolean => a[i][j].abs().gt(1e-45);
  while (pairs.some(open)) {
    for (const [i, j] of pairs) {
      if (!open([i, j])) continue;
      const cotangent = a[j][j].minus(a[i][i]).div(a[i][j].times(2));
      const tan = precise
        .bignumber(cotangent.isNegative() ? -1 : 1)
        .div(cotangent.abs().plus(cotangent.pow(2).plus(1).sqrt()));
      const cos = tan.pow(2).plus(1).sqrt().pow(-1);
      const turn = (x: BigNumber, y: BigNumber): BigNumber[] => [
        x.minus(y.times(tan)).times(cos),
        y.plus(x.times(tan)).times(cos),
      ];
      for (const row of a) [row[i], row[j]] = turn(row[i], row[j]);
      for (const rows of [a, vectors])
        rows[i].forEach((_, k) => ([rows[i][k], rows[j][k]] = turn(rows[i][k], rows[j][k])));
    }
  }
  return vectors.map((vector, i) => ({ value: a[i][i], vector })).sort((x, y) => y.value.comparedTo(x.value));
}
