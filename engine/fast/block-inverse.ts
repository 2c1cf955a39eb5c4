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

/** An eigenvalue under this share of the trace is rounding. */
const SINGULAR = 1e-12;
/** Jacobi's rotations converge quadratically, so a block of order 3 needs no more. */
const SWEEPS = 6;

const [values, vectors] = [new Float64Array(9), new Float64Array(9)];

/** Stores the pseudo-inverse of `block + ridge`, for a block of order 1 or 3, from its eigenvectors. */
export function storePseudoInverse(
  workspace: Workspace,
  order: number,
  block: (i: number, j: number) => number,
  ridge: number,
): Rows {
  let trace = 0;
  for (let i = 0; i < order; i++) {
    for (let j = 0; j <= i; j++) {
      values[3 * i + j] = values[3 * j + i] = block(i, j);
      vectors[3 * i + j] = vectors[3 * j + i] = Number(i === j);
    }
    trace += values[4 * i];
  }
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (let p = 0; p < order; p++) {
      for (let q = 0; q < p; q++) if (Math.abs(values[3 * p + q]) > Number.EPSILON * trace) annul(p, q);
    }
  }
  const n = paddedColumns(order);
  const at = workspace.allocate(8 * order * n);
  const a = workspace.doubles(at, order * n).fill(0);
  for (let k = 0; k < order; k++) {
    const value = ridge + (values[4 * k] > SINGULAR * trace ? values[4 * k] : 0);
    for (let i = 0; i < order && value > 0; i++) {
      for (let j = 0; j < order; j++) a[i * n + j] += (vectors[3 * k + i] * vectors[3 * k + j]) / value;
    }
  }
  return { at, step: 8 * n };
}

/** The rotation that makes entry `(p, q)` zero. */
function annul(p: number, q: number): void {
  const angle = Math.atan((2 * values[3 * p + q]) / (values[4 * p] - values[4 * q])) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const turn = (array: Float64Array, i: number, j: number): void => {
    const first = array[i];
    array[i] = cos * first + sin * array[j];
    array[j] = cos * array[j] - sin * first;
  };
  for (let k = 0; k < 3; k++) turn(values, 3 * p + k, 3 * q + k);
  for (let k = 0; k < 3; k++) turn(values, 3 * k + p, 3 * k + q);
  for (let k = 0; k < 3; k++) turn(vectors, 3 * p + k, 3 * q + k);
}
