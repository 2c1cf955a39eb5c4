// The oracles' own arithmetic on lists, so that a slip in the engine's cannot hide in both.

export type Numbers = ArrayLike<number>;

export function tabulate<T>(count: number, entry: (i: number) => T): T[] {
  const list = new Array<T>(count);
  for (let i = 0; i < count; i++) list[i] = entry(i);
  return list;
}

export function sumOver(count: number, term: (i: number) => number): number {
  let total = 0;
  for (let i = 0; i < count; i++) total += term(i);
  return total;
}

export function inner(a: Numbers, b: Numbers): number {
  let total = 0;
  for (let i = a.length - 1; i >= 0; i--) total += a[i] * b[i];
  return total;
}

/** `sum_i coefficients[i] * vectors[i]`. */
export function combine(length: number, vectors: readonly Numbers[], coefficients: Numbers): Float64Array {
  const result = new Float64Array(length);
  vectors.forEach((vector, i) => {
    for (let j = 0; j < length; j++) result[j] += coefficients[i] * vector[j];
  });
  return result;
}

export function square(size: number, entry: (i: number, j: number) => number): number[][] {
  return tabulate(size, (i) => tabulate(size, (j) => entry(i, j)));
}

/** `v^T matrix v`. */
export function quadraticForm(matrix: readonly Numbers[], v: Numbers): number {
  return sumOver(v.length, (i) => v[i] * inner(matrix[i], v));
}
