// The optimal colors, and maps in them (Section II B).
import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { add, concatenate, range, split } from '../vectors.js';

/** An `Nf x Nf` matrix over wavelength bins, as its rows. */
export type BinMatrix = number[][];

export interface ColorBasis {
  /** The figures of merit `w` (eq. 2.12), descending. */
  readonly eigenvalues: number[];
  /** The rows `v` of the orthogonal matrix `V`, best first, each with its first significant entry positive. */
  readonly colors: BinMatrix;
}

/** Entries of a unit eigenvector below this are too close to rounding to fix its sign. */
const SIGNIFICANT = 1e-6;

/** The best colors are the eigenvectors of M-bar inverse with the largest eigenvalues (Appendix A). */
export function colorBasis(tracedPrecision: BinMatrix): ColorBasis {
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(new Matrix(tracedPrecision), {
    assumeSymmetric: true,
  });
  const order = range(realEigenvalues.length).sort((a, b) => realEigenvalues[b] - realEigenvalues[a]);
  const colors = order.map((i) => {
    const v = eigenvectorMatrix.getColumn(i);
    const sign = Math.sign(v.find((entry) => Math.abs(entry) > SIGNIFICANT) ?? 1);
    return v.map((entry) => sign * entry);
  });
  return { eigenvalues: order.map((i) => realEigenvalues[i]), colors };
}

/** `u = U s` (eqs. 2.7 and 2.8): one map for each row of `colors`. */
export function colorMaps(colors: BinMatrix, signal: Float64Array): Float64Array {
  const maps = split(signal, colors[0].length);
  const zero: Float64Array = new Float64Array(maps[0].length);
  return concatenate(colors.map((v) => maps.reduce((u, map, f) => add(u, map, v[f]), zero)));
}

export function binMatrix(bins: number, entry: (f: number, g: number) => number): BinMatrix {
  return range(bins).map((f) => range(bins).map((g) => entry(f, g)));
}
