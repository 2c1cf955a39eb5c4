// Baselines as a matrix `F`, with a column for each term of each run's polynomial.
import { runsOf, type Baselines, type Run } from '../instrument/baselines.js';
import { range } from '../vectors.js';
import type { Operator } from './operator.js';

/** Its columns are orthonormal under the white weights. Those of terms that a run does not have are zero. */
export interface Templates extends Operator {
  readonly runs: readonly Run[];
  /** For each term, its value in each row of the data. */
  readonly shapes: readonly Float64Array[];
  /** 0 in the runs that their own terms fit exactly, which say nothing of the sky. Elsewhere 1. */
  readonly informative: Float64Array;
  /** From amplitudes of the columns to each run's coefficients of 1, x, x^2, ... Over a run, x goes from -1 to 1. */
  readonly coefficients: (amplitudes: Float64Array) => Float64Array;
}

/** `weights` are the inverse variances of the white noise. */
export function templatesOf(baselines: Baselines, weights: Float64Array): Templates {
  const [rows, terms] = [weights.length, (baselines.order ?? 0) + 1];
  const runs = runsOf(baselines, rows, weights);
  const shapes = range(terms).map(() => new Float64Array(rows));
  const powers = range(terms).map(() => new Float64Array(runs.length * terms));
  const informative = new Float64Array(rows).fill(1);
  runs.forEach((run, i) => {
    orthonormalize(run, weights, shapes, powers, i * terms);
    if (run.used === run.terms) informative.fill(0, run.start, run.start + run.length);
  });
  return {
    runs,
    shapes,
    informative,
    rows,
    columns: runs.length * terms,
    apply(amplitudes) {
      const data = new Float64Array(rows);
      shapes.forEach((shape, j) => {
        runs.forEach(({ start, length }, i) => {
          for (let t = start; t < start + length; t++) data[t] += amplitudes[i * terms + j] * shape[t];
        });
      });
      return data;
    },
    transpose(data) {
      const amplitudes = new Float64Array(runs.length * terms);
      shapes.forEach((shape, j) => {
        runs.forEach(({ start, length }, i) => {
          for (let t = start; t < start + length; t++) amplitudes[i * terms + j] += shape[t] * data[t];
        });
      });
      return amplitudes;
    },
    coefficients: (amplitudes) =>
      amplitudes.map((_, i) => powers.reduce((total, own, j) => total + own[i] * amplitudes[i - (i % terms) + j], 0)),
  };
}

/** Each polynomial is x times the one before, less its part in all before it. Its coefficients start at `powers[j][at]`. */
function orthonormalize(
  { start, length, terms }: Run,
  weights: Float64Array,
  shapes: readonly Float64Array[],
  powers: readonly Float64Array[],
  at: number,
): void {
  const end = start + length;
  const overlap = (i: number, j: number): number => {
    let total = 0;
    for (let t = start; t < end; t++) total += weights[t] * shapes[i][t] * shapes[j][t];
    return total;
  };
  const combine = (j: number, a: number, i: number, b: number): void => {
    for (let t = start; t < end; t++) shapes[j][t] = a * shapes[j][t] + b * shapes[i][t];
    for (let k = at; k <= at + j; k++) powers[j][k] = a * powers[j][k] + b * powers[i][k];
  };
  for (let j = 0; j < terms; j++) {
    for (let t = start; t < end; t++)
      shapes[j][t] = j === 0 ? 1 : ((2 * (t - start) + 1) / length - 1) * shapes[j - 1][t];
    powers[j].set(j === 0 ? [1] : [0, ...powers[j - 1].subarray(at, at + j)], at);
    // A second round takes out the rounding of the first.
    for (let i = 0; i < 2 * j; i++) combine(j, 1, i % j, -overlap(i % j, j));
    combine(j, overlap(j, j) ** -0.5, j, 0);
  }
}
