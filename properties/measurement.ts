import { norm } from '../engine/vectors.js';

/** An error, and what precision, conditioning and the stopping rule allow for it. */
export interface Measurement {
  readonly what: string;
  readonly error: number;
  readonly allowance: number;
  /** For a statistical test. Its error is then `-ln p`. */
  readonly pValue?: number;
  /** The error is a number of things, and its allowance means nothing to a reader. */
  readonly isCount?: boolean;
}

/** The check fails above 1. The ratio is kept finite, so that JSON can hold it. */
export function ratioOf({ error, allowance }: Measurement): number {
  return error <= 0 ? 0 : finite(error / allowance);
}

export function finite(value: number): number {
  return Number.isFinite(value) ? value : Number.MAX_VALUE;
}

/** The Euclidean distance between two lists. */
export function distance(
  what: string,
  actual: ArrayLike<number>,
  expected: ArrayLike<number>,
  allowance: number,
): Measurement {
  return { what, error: norm(Float64Array.from(expected, (value, i) => actual[i] - value)), allowance };
}

/** A count that must be zero. */
export function none(what: string, count: number): Measurement {
  return { what, error: Math.abs(count), allowance: 0.5, isCount: true };
}

/** `low <= high`, up to the allowance. */
export function atMost(what: string, low: number, high: number, allowance: number): Measurement {
  return { what, error: Math.max(0, low - high), allowance };
}
