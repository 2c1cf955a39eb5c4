import { requireLength } from '../errors.js';
import { add, concatenate, split, subtract, sum } from '../vectors.js';

/** A matrix, known only by its shape and by what it and its transpose do to a vector. */
export interface Operator {
  readonly rows: number;
  readonly columns: number;
  readonly apply: (x: Float64Array) => Float64Array;
  readonly transpose: (y: Float64Array) => Float64Array;
}

export function symmetric(size: number, apply: Operator['apply']): Operator {
  return { rows: size, columns: size, apply, transpose: apply };
}

/** A factor of 0 gives 0 whatever the value, so a flagged sample may hold NaN. */
export function diagonal(factors: Float64Array): Operator {
  return symmetric(factors.length, (x) => {
    const y = new Float64Array(x.length);
    for (let i = 0; i < y.length; i++) if (factors[i] !== 0) y[i] = factors[i] * x[i];
    return y;
  });
}

export function transposed({ rows, columns, apply, transpose }: Operator): Operator {
  return { rows: columns, columns: rows, apply: transpose, transpose: apply };
}

/** The product, as it is written: the last factor acts first. */
export function compose(...factors: readonly Operator[]): Operator {
  return factors.reduce((left, right) => {
    requireLength('The result of a factor', { length: right.rows }, left.columns);
    return {
      rows: left.rows,
      columns: right.columns,
      apply: (x) => left.apply(right.apply(x)),
      transpose: (y) => right.transpose(left.transpose(y)),
    };
  });
}

export function added(terms: readonly Operator[]): Operator {
  return terms.reduce((left, right) => {
    requireLength('A column of a term', { length: right.rows }, left.rows);
    requireLength('A row of a term', { length: right.columns }, left.columns);
    return {
      ...left,
      apply: (x) => add(left.apply(x), right.apply(x)),
      transpose: (y) => add(left.transpose(y), right.transpose(y)),
    };
  });
}

/** `1 - part`. */
export function complement(part: Operator): Operator {
  return { ...part, apply: (x) => subtract(x, part.apply(x)), transpose: (y) => subtract(y, part.transpose(y)) };
}

/** A small matrix that mixes the maps of a signal, alike in each pixel and Stokes parameter. */
export function acrossMaps(matrix: readonly (readonly number[])[], stokes: number, pixels: number): Operator {
  const mix = (rows: typeof matrix) => (x: Float64Array) =>
    concatenate(
      split(x, stokes).flatMap((part) => {
        const maps = split(part, rows[0].length);
        return rows.map((row) => maps.reduce((total, map, f) => add(total, map, row[f]), new Float64Array(pixels)));
      }),
    );
  return {
    rows: stokes * matrix.length * pixels,
    columns: stokes * matrix[0].length * pixels,
    apply: mix(matrix),
    transpose: mix(matrix[0].map((_, f) => matrix.map((row) => row[f]))),
  };
}

/** Blocks one above the other: streams that see one sky. */
export function stackRows(blocks: readonly Operator[]): Operator {
  const [{ columns }] = blocks;
  if (blocks.length === 1) return blocks[0];
  for (const block of blocks) requireLength('A row of a stacked block', { length: block.columns }, columns);
  return {
    rows: sum(blocks.map(({ rows }) => rows)),
    columns,
    apply: (x) => concatenate(blocks.map((block) => block.apply(x))),
    transpose: (y) =>
      byRows(blocks, y).reduce((x, part, i) => add(x, blocks[i].transpose(part)), new Float64Array(columns)),
  };
}

/** Blocks side by side: I, Q and U, which add up in one stream. */
export function stackColumns(blocks: readonly Operator[]): Operator {
  return transposed(stackRows(blocks.map(transposed)));
}

/** Blocks along the diagonal: the noise of independent streams. */
export function blockDiagonal(blocks: readonly Operator[]): Operator {
  if (blocks.length === 1) return blocks[0];
  const back = (all: readonly Operator[]) => (y: Float64Array) =>
    concatenate(byRows(all, y).map((part, i) => all[i].transpose(part)));
  return {
    rows: sum(blocks.map(({ rows }) => rows)),
    columns: sum(blocks.map(({ columns }) => columns)),
    apply: back(blocks.map(transposed)),
    transpose: back(blocks),
  };
}

function byRows(blocks: readonly Operator[], y: Float64Array): Float64Array[] {
  let end = 0;
  return blocks.map(({ rows }) => y.subarray(end, (end += rows)));
}
