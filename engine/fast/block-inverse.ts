import { paddedColumns, type Rows } from './products.js';
import type { Workspace } from './workspace.js';

/**
 * Stores the inverse of `block + floor`, for a positive semidefinite block given by its lower triangle. There is one for
 * each pixel, so this is Gauss-Jordan elimination in place; a positive definite matrix needs no pivoting.
 */
export function storeInverse(
  workspace: Workspace,
  order: number,
  block: (i: number, j: number) => number,
  floor: number,
): Rows {
  const n = paddedColumns(order);
  const at = workspace.allocate(8 * order * n);
  const a = workspace.doubles(at, order * n);
  for (let i = 0; i < order; i++) {
    for (let j = 0; j <= i; j++) a[i * n + j] = a[j * n + i] = block(i, j);
    a[i * n + i] += floor;
  }
  for (let k = 0; k < order; k++) {
    const inverse = 1 / a[k * n + k];
    a[k * n + k] = 1;
    for (let j = 0; j < order; j++) a[k * n + j] *= inverse;
    for (let i = 0; i < order; i++) {
      if (i === k) continue;
      const factor = a[i * n + k];
      a[i * n + k] = 0;
      for (let j = 0; j < order; j++) a[i * n + j] -= factor * a[k * n + j];
    }
  }
  return { at, step: 8 * n };
}
