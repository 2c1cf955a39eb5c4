// The dense map-maker: the singular value decomposition of the whitened pointing matrix B = L A, by mathjs.
import { combine, inner, square, tabulate, type Numbers } from './arrays.js';
import type { DenseSystem } from './dense-system.js';
import { precise, preciseEigen, symmetricEigen } from './eigen.js';

export interface PseudoInverse {
  readonly rank: number;
  /** The extreme eigenvalues of `M^-1` outside its null space. */
  readonly largest: number;
  readonly smallest: number;
  /** The minimum-norm solution for these data; with `ridge`, the Wiener-filtered one. */
  readonly solve: (data: Numbers, ridge?: number) => Float64Array;
  /** `M b`, with `M` the pseudo-inverse of `M^-1`. */
  readonly covariance: (b: Numbers) => Float64Array;
  /** The orthogonal projection off the null space. */
  readonly filter: (signal: Numbers) => Float64Array;
}

/** `B v = sqrt(value) u`, with `v` over the seen columns. */
interface SingularTriple {
  readonly value: number;
  readonly v: number[];
  readonly u: Numbers;
}

/**
 * In `float64`, eigenvalues of `M^-1` under 1e-13 of the largest count as zero, and a solve is good to rounding times
 * the condition number. With `bignumber` the cut is at 1e-26 and only its square root is lost; that takes seconds for
 * twenty unknowns.
 */
export function pseudoInverse(system: DenseSystem, arithmetic: 'float64' | 'bignumber' = 'float64'): PseudoInverse {
  const seen = [...new Set(system.entries.flat().map(({ column }) => column))];
  const columns = seen.map((c) => system.whiten(system.forward(tabulate(system.columns, (i) => Number(i === c)))));
  const empty = columns.every((column) => column.every((entry) => entry === 0));
  const triples = empty ? [] : arithmetic === 'float64' ? decompose(columns) : decomposePrecisely(columns);
  const vectors = triples.map(({ v }) => {
    const full = new Float64Array(system.columns);
    seen.forEach((c, i) => (full[c] = v[i]));
    return full;
  });
  const expand = (coefficient: (triple: SingularTriple, i: number) => number): Float64Array =>
    combine(system.columns, vectors, triples.map(coefficient));
  return {
    rank: triples.length,
    largest: triples.at(0)?.value ?? 0,
    smallest: triples.at(-1)?.value ?? 0,
    solve(data, ridge = 0) {
      const white = system.whiten(data);
      return expand(({ value, u }) => (inner(u, white) * Math.sqrt(value)) / (value + ridge));
    },
    covariance: (b) => expand(({ value }, i) => inner(vectors[i], b) / value),
    filter: (signal) => expand((_, i) => inner(vectors[i], signal)),
  };
}

function decompose(columns: readonly Float64Array[]): SingularTriple[] {
  const pairs = symmetricEigen(square(columns.length, (i, j) => inner(columns[i], columns[j])));
  return pairs
    .filter(({ value }) => value > 1e-13 * pairs[0].value)
    .map(({ value, vector }) => ({
      value,
      v: vector,
      u: combine(columns[0].length, columns, vector).map((entry) => entry / Math.sqrt(value)),
    }));
}

function decomposePrecisely(columns: readonly Float64Array[]): SingularTriple[] {
  const scale = Math.sqrt(Math.max(...columns.map((column) => inner(column, column))));
  const transposed = columns.map((column) => Array.from(column, (entry) => precise.bignumber(entry).div(scale)));
  const matrix = precise.transpose(transposed);
  const pairs = preciseEigen(precise.multiply(transposed, matrix));
  return pairs
    .filter(({ value }) => value.gt(pairs[0].value.times(1e-26)))
    .map(({ value, vector }) => ({
      value: value.toNumber() * scale ** 2,
      v: vector.map((entry) => entry.toNumber()),
      u: precise.multiply(matrix, vector).map((entry) => entry.div(value.sqrt()).toNumber()),
    }));
}
