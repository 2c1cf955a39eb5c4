// Baselines: a free offset on each run of each detector's data. Their columns are the matrix `F`.
import type { Observation } from '../engine/instrument/observation.js';
import { inner, type Numbers } from './arrays.js';

/** The rows of the data that one offset covers. */
export interface Run {
  readonly from: number;
  readonly to: number;
}

export function runsOf({ baselines, otherBeams = [] }: Observation): Run[] {
  let row = 0;
  return [0, ...otherBeams].flatMap(() =>
    (baselines?.lengths ?? []).map((length) => ({ from: row, to: (row += length) })),
  );
}

/** A column of `F`, with these values in place of its ones. */
export function onRun(values: Numbers, { from, to }: Run): Float64Array {
  return Float64Array.from(values).fill(0, 0, from).fill(0, to);
}

/**
 * Takes from a vector its least-squares fit by the columns, in the inner product `a . metric(b)`. Columns of zeros are
 * left out, and the others must be independent.
 */
export function withoutFit(
  columns: readonly Float64Array[],
  metric: (vector: Float64Array) => Float64Array = (vector) => vector,
): (vector: Float64Array) => Float64Array {
  const basis: { direction: Float64Array; dual: Float64Array }[] = [];
  const rest = (vector: Float64Array): Float64Array => {
    const left = vector.slice();
    for (const { direction, dual } of basis) {
      const amount = inner(dual, left);
      for (let i = 0; i < left.length; i++) left[i] -= amount * direction[i];
    }
    return left;
  };
  for (const column of columns.filter((values) => values.some((value) => value !== 0))) {
    // The second pass takes out what rounding left of the first.
    const direction = rest(rest(column));
    const dual = metric(direction);
    const size = inner(direction, dual);
    basis.push({ direction, dual: dual.map((value) => value / size) });
  }
  return rest;
}

/** The same for white noise and any number of runs, which then do not couple. `weights` fill the columns. */
export function withoutRunFits(vector: Float64Array, weights: Float64Array, runs: readonly Run[]): Float64Array {
  const left = vector.slice();
  for (const { from, to } of runs) {
    let [along, size] = [0, 0];
    for (let i = from; i < to; i++) [along, size] = [along + weights[i] * vector[i], size + weights[i] ** 2];
    for (let i = from; i < to && size > 0; i++) left[i] -= (weights[i] * along) / size;
  }
  return left;
}
