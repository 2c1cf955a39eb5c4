// Baselines are a change of the weights. With unknown amplitudes of templates `F` in the data, the maps solve the usual
// equations with `N^-1 - N^-1 F (F^T N^-1 F)^+ F^T N^-1` in the place of `N^-1`.
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { InputError } from '../errors.js';
import type { Stretch } from '../instrument/noise.js';
import { range } from '../vectors.js';
import { blockDiagonal, complement, compose, diagonal, symmetric, transposed, type Operator } from './operator.js';
import type { Templates } from './templates.js';

/** Correlated noise ties the runs of a stretch together in a dense matrix, and each of its rows costs one filtering. */
const [MAX_TIED, MAX_TIED_TIMES_ROWS] = [2000, 2e8];

export interface Destriper {
  readonly templates: Templates;
  /** `(F^T N^-1 F)^+ F^T N^-1`: the amplitudes that fit some data best. */
  readonly fit: Operator;
  /** The data less that fit. */
  readonly filter: Operator;
  readonly weighting: Operator;
}

/** `stretches` are the parts of the data whose noise is independent. */
export function destriper(F: Templates, inverseNoise: Operator, stretches: readonly Stretch[]): Destriper {
  const overlaps = compose(transposed(F), inverseNoise);
  const fit = stretches.some(({ correlation }) => correlation)
    ? compose(inverseInBlocks(compose(overlaps, F), tiedColumns(F, stretches)), overlaps)
    : overlaps;
  const filter = compose(complement(compose(F, fit)), diagonal(F.informative));
  // One filter would do but for rounding, which the second keeps out of the null space however large the offsets are.
  return { templates: F, fit, filter, weighting: compose(transposed(filter), inverseNoise, filter) };
}

/** The sizes of the diagonal blocks of `F^T N^-1 F`. */
function tiedColumns({ runs, shapes, rows }: Templates, stretches: readonly Stretch[]): number[] {
  const sizes = [];
  let [size, stretch, end] = [0, -1, 0];
  for (const { start, length } of runs) {
    size += shapes.length;
    while (end < start + length) end += stretches[++stretch].length;
    if (end > start + length && stretches[stretch].correlation) continue;
    const limit = Math.min(MAX_TIED, Math.floor(MAX_TIED_TIMES_ROWS / rows));
    if (size > limit) {
      throw new InputError(
        `1/f weights tie ${size} baselines together, but for ${rows} samples the limit is ${limit}. ` +
          'Use longer baselines, or weight the data as white, as destripers do: set baselines.whiteWeights.',
      );
    }
    sizes.push(size);
    size = 0;
  }
  return sizes;
}

/** Of a matrix that is positive definite but for columns of zeros. One product gives a column of every block. */
function inverseInBlocks({ apply, columns }: Operator, sizes: readonly number[]): Operator {
  let end = 0;
  const blocks = sizes.map((size) => ({ size, start: (end += size) - size, matrix: new Matrix(size, size) }));
  for (const j of range(sizes.reduce((a, b) => Math.max(a, b), 0))) {
    const [unit, some] = [new Float64Array(columns), blocks.filter(({ size }) => j < size)];
    for (const { start } of some) unit[start + j] = 1;
    const column = apply(unit);
    for (const { start, matrix } of some) {
      for (let i = 0; i < j; i++) matrix.set(i, j, column[start + i]).set(j, i, column[start + i]);
      matrix.set(j, j, column[start + j] || 1);
    }
  }
  return blockDiagonal(
    blocks.map(({ size, matrix }) => {
      const factors = new CholeskyDecomposition(matrix);
      return symmetric(size, (x) => Float64Array.from(factors.solve(Matrix.columnVector(x)).getColumn(0)));
    }),
  );
}
