export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

export function norm(a: ArrayLike<number>): number {
  return Math.sqrt(dot(a, a));
}

export function sum(a: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i];
  return total;
}

/** `a + factor * b`, as a new vector. */
export function add(a: Float64Array, b: Float64Array, factor = 1): Float64Array {
  const result = new Float64Array(a.length);
  for (let i = 0; i < a.length; i++) result[i] = a[i] + factor * b[i];
  return result;
}

/** `x = a x + b y`, in place. Returns the new norm of x. */
export function combine(x: Float64Array, a: number, y: Float64Array, b: number): number {
  if (a === 0) x.fill(0);
  let total = 0;
  for (let i = 0; i < x.length; i++) {
    const value = a * x[i] + b * y[i];
    x[i] = value;
    total += value * value;
  }
  return Math.sqrt(total);
}

export function subtract(a: Float64Array, b: Float64Array): Float64Array {
  return add(a, b, -1);
}

export function scale(a: Float64Array, factor: number): Float64Array {
  const result = new Float64Array(a.length);
  for (let i = 0; i < a.length; i++) result[i] = a[i] * factor;
  return result;
}

/** `a * b`, value by value. A shorter `b` repeats: one map of weights serves all the maps of a signal. */
export function product(a: Float64Array, b: Float64Array): Float64Array {
  const result = new Float64Array(a.length);
  for (let start = 0; start < a.length; start += b.length) {
    for (let i = 0; i < b.length; i++) result[start + i] = a[start + i] * b[i];
  }
  return result;
}

/** Of the values that are not NaN; NaN if there are none. */
export function median(values: Float64Array): number {
  const sorted = known(values).sort();
  return sorted.at(sorted.length / 2) ?? NaN;
}

/** The values at some indices. */
export function picked(values: Float64Array, indices: readonly number[]): Float64Array {
  const result = new Float64Array(indices.length);
  for (let i = 0; i < result.length; i++) result[i] = values[indices[i]];
  return result;
}

/** The values that are not NaN. */
export function known(values: Float64Array): Float64Array {
  const result = new Float64Array(values.length);
  let count = 0;
  for (const value of values) if (!Number.isNaN(value)) result[count++] = value;
  return result.subarray(0, count);
}

/** The parts, one after the other. */
export function concatenate(parts: readonly ArrayLike<number>[]): Float64Array {
  const whole = new Float64Array(sum(parts.map((part) => part.length)));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

/** Views of `count` equal parts of a vector: the maps of a signal, say. */
export function split(whole: Float64Array, count: number): Float64Array[] {
  const length = whole.length / count;
  return range(count).map((i) => whole.subarray(i * length, (i + 1) * length));
}

export function chunks<T>(all: readonly T[], size: number): T[][] {
  return range(Math.ceil(all.length / size)).map((i) => all.slice(i * size, (i + 1) * size));
}

/** 0, 1, ..., `count - 1`. */
export function range(count: number): number[] {
  return Array.from({ length: count }, (_, i) => i);
}

export function rootMeanSquare(a: ArrayLike<number>): number {
  return a.length === 0 ? 0 : norm(a) / Math.sqrt(a.length);
}

export function standardDeviation(a: Float64Array): number {
  const mean = sum(a) / a.length;
  const deviations = a.slice();
  for (let i = 0; i < a.length; i++) deviations[i] -= mean;
  return rootMeanSquare(deviations);
}

/** The mean of values weighted by themselves: for a coverage map, the level where the data are. 1 if there are none. */
export function typicalValue(values: readonly number[] | Float64Array): number {
  const total = sum(values);
  return total > 0 ? sum(values.map((value) => value * (value / total))) : 1;
}

/** The first index under `length` that passes, or `length` if none does. All after one that passes must pass too. */
export function firstPassing(length: number, passes: (index: number) => boolean): number {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
