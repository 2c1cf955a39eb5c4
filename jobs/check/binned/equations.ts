// The normal equations of a binned map, from its sums. Each pixel stands alone, so they are solved exactly.
import { DAMPING } from '../../../engine/constants.js';
import type { NormalEquations } from '../../../engine/mapmaking/normal-equations.js';
import {
  plainSystem,
  solveAll,
  type Damped,
  type LinearSystem,
  type SolverOptions,
} from '../../../engine/mapmaking/solver.js';
import { backward, cholesky, forward } from '../../../engine/small-matrices.js';
import { concatenate, dot, range, subtract, sum } from '../../../engine/vectors.js';
import { arithmeticOf } from '../../../properties/arithmetic.js';
import { withDepth, worstDirection } from '../../error/depth.js';
import { meanOf, variation, type Problem } from '../../error/problem.js';
import { HITS, LEVEL, MATRIX, RIGHT, SQUARES, WIDTH } from './sums.js';

/** Where each entry of a pixel's matrix stands in its record. */
const ENTRY = [
  [0, 1, 2],
  [1, 3, 4],
  [2, 4, 5],
].map((row) => row.map((offset) => MATRIX + offset));

export async function binnedProblem(sums: Float64Array, stokes: number, options: SolverOptions): Promise<Problem> {
  const pixels = sums.length / WIDTH;
  const column = (place: number): Float64Array => new Float64Array(pixels).map((_, p) => sums[WIDTH * p + place]);
  const hits = column(HITS);
  const parts = range(stokes);

  /** Applies `change` to the values of each pixel that was hit, with that pixel's matrix. */
  const eachPixel = (
    signal: Float64Array,
    change: (values: number[], matrix: number[][], pixel: number) => number[],
  ): Float64Array => {
    const result = new Float64Array(signal.length);
    hits.forEach((count, p) => {
      if (count === 0) return;
      const matrix = parts.map((s) => parts.map((r) => sums[WIDTH * p + ENTRY[s][r]]));
      change(
        parts.map((s) => signal[s * pixels + p]),
        matrix,
        p,
      ).forEach((value, s) => (result[s * pixels + p] = value));
    });
    return result;
  };
  const times = (signal: Float64Array): Float64Array =>
    eachPixel(signal, (values, matrix) => matrix.map((row) => dot(row, values)));
  const inverse = (residual: Float64Array, damped?: Damped): Float64Array =>
    eachPixel(residual, (values, matrix, p) => {
      const factor = cholesky(matrix.map((row, s) => row.with(s, row[s] + DAMPING * (damped?.weight[p] ?? 0))));
      return backward(factor, forward(factor, values));
    });
  const system: LinearSystem = {
    ...plainSystem(times),
    preconditioners: ({ damped }) => Promise.resolve([(residual) => inverse(residual, damped)]),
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
  const polarized = stokes === 3 ? worstDirection(range(6).map((i) => column(MATRIX + i))) : Float64Array.of(1);
  const coverage = withDepth({ hits, seen: hits, squares: weights }, polarized, 1);
  const modes = sum(eachPixel(level, (_, matrix) => cholesky(matrix).map((row, s) => Math.sign(row[s]))));
  const equations: NormalEquations = {
    b: dark.descent,
    apply: (maps) => Promise.resolve(times(maps)),
    misfit: (maps) => Promise.resolve(misfit(maps)),
    solve: (sides) => solveAll(system, sides, options),
    // Each mode takes up a unit normal, and the other rows leave 1 each on average.
    drawNoise(random) {
      const b = eachPixel(random.normals(level.length), (values, matrix) =>
        cholesky(matrix).map((row) => dot(row, values)),
      );
      return Promise.resolve({ b, chiSquared: dot(b, inverse(b)) + rows - modes });
    },
  };
  const [spread, rounding] = [variation(deviation, rms) || 1, arithmeticOf('float64').rounding(1 + rows / pixels)];
  return { ...equations, coverage, mean: await meanOf(equations, coverage, [1]), rows, spread, rounding };
}
