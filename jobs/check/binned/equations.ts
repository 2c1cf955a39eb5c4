// The normal equations of a binned map, from its sums. Each pixel stands alone, so they are solved exactly.
import { randomStream } from '../../../engine/random.js';
import { concatenate, dot, norm, range, subtract, sum } from '../../../engine/vectors.js';
import { arithmeticOf } from '../../../properties/arithmetic.js';
import { depthOf, worstDirection } from '../depth.js';
import { variation, type NormalEquations, type Settled } from '../normal-equations.js';
import { HITS, LEVEL, MATRIX, RIGHT, SQUARES, WIDTH } from './sums.js';

/** Where each entry of a pixel's matrix stands in its record. */
const ENTRY = [
  [0, 1, 2],
  [1, 3, 4],
  [2, 4, 5],
].map((row) => row.map((offset) => MATRIX + offset));

/** A pivot below this share of the pixel's weight is rounding: the data do not see that direction. */
const SINGULAR = 1e-12;

const DRAWS = 3;

export function binnedEquations(sums: Float64Array, stokes: number): NormalEquations {
  const pixels = sums.length / WIDTH;
  const column = (place: number): Float64Array => new Float64Array(pixels).map((_, p) => sums[WIDTH * p + place]);
  const hits = column(HITS);
  const parts = range(stokes);

  /** Applies `change` to the values of each pixel that was hit, with that pixel's matrix. */
  const eachPixel = (
    signal: Float64Array,
    change: (values: number[], matrix: number[][]) => number[],
  ): Float64Array => {
    const result = new Float64Array(signal.length);
    hits.forEach((count, p) => {
      if (count === 0) return;
      const matrix = parts.map((s) => parts.map((r) => sums[WIDTH * p + ENTRY[s][r]]));
      change(
        parts.map((s) => signal[s * pixels + p]),
        matrix,
      ).forEach((value, s) => (result[s * pixels + p] = value));
    });
    return result;
  };
  const times = (signal: Float64Array): Float64Array =>
    eachPixel(signal, (values, matrix) => matrix.map((row) => dot(row, values)));
  const solve = (side: Float64Array): Settled => {
    const maps = eachPixel(side, (values, matrix) => {
      const factor = cholesky(matrix);
      return backward(factor, forward(factor, values));
    });
    const residual = norm(subtract(side, times(maps))) / (norm(side) || 1);
    return {
      maps,
      residual,
      iterations: 0,
      operatorCalls: 1,
      history: [residual],
      stopReason: 'converged',
      settled: true,
      remaining: 0,
    };
  };

  const level = concatenate(parts.map((s) => (s === 0 ? column(LEVEL) : new Float64Array(pixels))));
  const aboveLevel = concatenate(parts.map((s) => column(RIGHT + s)));
  const [squares, rows, weights] = [sum(column(SQUARES)), sum(hits), column(MATRIX)];
  const misfit = (maps: Float64Array): { chiSquared: number; descent: Float64Array } => {
    const above = subtract(maps, level);
    const descent = subtract(aboveLevel, times(above));
    return { chiSquared: squares - dot(above, aboveLevel) - dot(above, descent), descent };
  };
  const dark = misfit(new Float64Array(level.length));
  const mean = sum(dark.descent.subarray(0, pixels)) / sum(weights);
  const [deviation, rms] = [misfit(new Float64Array(level.length).fill(mean, 0, pixels)), dark].map(({ chiSquared }) =>
    Math.sqrt(Math.max(0, chiSquared) / rows),
  );
  const depth = depthOf(stokes === 3 ? worstDirection(range(6).map((i) => column(MATRIX + i))) : weights, 1);
  return {
    b: dark.descent,
    coverage: { hits, seen: hits, weights, depth, diagonal: concatenate(parts.map((s) => column(ENTRY[s][s]))) },
    rows,
    spread: variation(deviation, rms) || 1,
    rounding: arithmeticOf('float64').rounding(1 + rows / pixels),
    apply: (maps) => Promise.resolve(times(maps)),
    misfit: (maps) => Promise.resolve(misfit(maps)),
    solve: (side) => Promise.resolve(solve(side)),
    best() {
      const draws = range(DRAWS).map((draw) =>
        solve(
          eachPixel(randomStream(draw, 'check').normals(level.length), (values, matrix) =>
            cholesky(matrix).map((row) => dot(row, values)),
          ),
        ),
      );
      const modes = sum(eachPixel(level, (_, matrix) => cholesky(matrix).map((row, s) => Math.sign(row[s]))));
      return Promise.resolve({ ours: solve(dark.descent), level: 0, draws, modes, constraints: modes, mayRest: false });
    },
  };
}

/** The lower factor `L` of a semidefinite matrix, with a column of zeros for each direction that it lacks. */
function cholesky(matrix: readonly number[][]): number[][] {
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
function forward(factor: readonly number[][], values: readonly number[]): number[] {
  const result = values.map(() => 0);
  factor.forEach((row, s) => (result[s] = row[s] && (values[s] - dot(row, result)) / row[s]));
  return result;
}

/** `L^-T values`. */
function backward(factor: readonly number[][], values: readonly number[]): number[] {
  const result = values.map(() => 0);
  for (let s = values.length - 1; s >= 0; s--) {
    result[s] = factor[s][s] && (values[s] - sum(factor.map((row, r) => row[s] * result[r]))) / factor[s][s];
  }
  return result;
}
