import { add, concatenate, split } from '../vectors.js';

/** A matrix, known only by what it and its transpose do to a vector. */
export interface Operator {
  readonly apply: (x: Float64Array) => Float64Array;
  readonly transpose: (y: Float64Array) => Float64Array;
}

/** Blocks of one shape, one above the other: several detectors that see one sky. */
export function stackRows(blocks: readonly Operator[]): Operator {
  if (blocks.length === 1) return blocks[0];
  return {
    apply: (x) => concatenate(blocks.map((block) => block.apply(x))),
    transpose: (y) =>
      split(y, blocks.length)
        .map((part, i) => blocks[i].transpose(part))
        .reduce((total, x) => add(total, x)),
  };
}

/** Blocks of one shape, side by side: I, Q and U, which add up in one detector. */
export function stackColumns(blocks: readonly Operator[]): Operator {
  return transposed(stackRows(blocks.map(transposed)));
}

/** `diag(factors)` times an operator. */
export function scaleRows(operator: Operator, factors?: Float64Array): Operator {
  if (!factors) return operator;
  const scaled = (data: Float64Array): Float64Array => data.map((value, t) => factors[t] * value);
  return { apply: (signal) => scaled(operator.apply(signal)), transpose: (data) => operator.transpose(scaled(data)) };
}

function transposed({ apply, transpose }: Operator): Operator {
  return { apply: transpose, transpose: apply };
}
