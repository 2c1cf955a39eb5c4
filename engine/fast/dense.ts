// Symmetric matrices of a few thousand rows. Only the lower triangle is used.
import type { Work } from '../pacing.js';
import { range } from '../vectors.js';
import { productList } from './products.js';
import type { Workspace } from './workspace.js';

/** Rows that are added to a sum of outer products at a time, and the columns that one product fills. */
const [BATCH, STRIP] = [64, 32];

/** `sum_i x_i x_i^T`, kept in the workspace. */
export interface OuterSum {
  /** A zeroed `x_i` to fill. It lasts until the next call. */
  readonly next: () => Float64Array;
  readonly total: () => Float64Array[];
}

export function outerSum(workspace: Workspace, size: number): OuterSum {
  const strips = Math.ceil(size / STRIP);
  // A step that is a multiple of 256 bytes would put a column into few sets of the cache.
  const width = STRIP * strips + 8;
  const step = 8 * width;
  const [batch, sums] = [BATCH, STRIP * strips].map((rows) => workspace.allocate(rows * step));
  const products = range(strips).map((strip) => {
    const [x, at] = [{ at: batch + 8 * STRIP * strip, step }, sums + STRIP * strip * (step + 8)];
    return { rows: STRIP * (strips - strip), inner: BATCH, a: x, transposed: true, b: x, c: { at, step }, addend: at };
  });
  const addBatch = productList(workspace, STRIP, products);
  let filled = 0;
  const flush = (): void => {
    addBatch();
    workspace.doubles(batch, BATCH * width).fill(0);
    filled = 0;
  };
  return {
    next() {
      if (filled === BATCH) flush();
      return workspace.doubles(batch + step * filled++, size);
    },
    total() {
      flush();
      return range(size).map((i) => workspace.doubles(sums + i * step, i + 1).slice());
    },
  };
}

/** Cholesky's `L`, in place. */
export function* factorize(rows: readonly Float64Array[]): Work<void> {
  for (const [i, row] of rows.entries()) {
    for (let j = 0; j < i; j++) row[j] = (row[j] - partialDot(row, rows[j], j)) / rows[j][j];
    row[i] = pivotOf(row[i] - partialDot(row, row, i), row[i]);
    yield 'Inverting the smooth modes';
  }
}

/** An unknown whose pivot is lost in the rounding of its `diagonal` entry is left out: it solves to zero. */
export function pivotOf(left: number, diagonal: number): number {
  return left > 1e4 * Number.EPSILON * diagonal ? Math.sqrt(left) : Infinity;
}

/** Solves `L L^T x = b` in place. */
export function solveFactored(L: readonly Float64Array[], x: Float64Array): void {
  L.forEach((row, i) => (x[i] = (x[i] - partialDot(row, x, i)) / row[i]));
  for (let i = L.length - 1; i >= 0; i--) {
    const row = L[i];
    const value = (x[i] /= row[i]);
    for (let j = 0; j < i; j++) x[j] -= value * row[j];
  }
}

function partialDot(a: Float64Array, b: Float64Array, length: number): number {
  let even = 0;
  let odd = length % 2 === 1 ? a[length - 1] * b[length - 1] : 0;
  for (let i = 1; i < length; i += 2) {
    even += a[i - 1] * b[i - 1];
    odd += a[i] * b[i];
  }
  return even + odd;
}
