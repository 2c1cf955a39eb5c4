import { dot, sum } from '../engine/vectors.js';

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The two values that hold the median with 95 % confidence, whatever the distribution. Of under six, the range. */
export function medianInterval(values: readonly number[]): { low: number; high: number } {
  const sorted = values.toSorted((a, b) => a - b);
  const n = sorted.length;
  let [outside, logTerm] = [0, -n * Math.LN2];
  for (let tail = Math.exp(logTerm); ; outside++) {
    logTerm += Math.log((n - outside) / (outside + 1));
    tail += Math.exp(logTerm);
    if (tail > 0.025) return { low: sorted[outside], high: sorted[n - 1 - outside] };
  }
}

/** The least-squares slope of `log y` against `log x`. Two points give no standard error, and one gives no slope. */
export function fitExponent(
  points: readonly { x: number; y: number }[],
): { exponent: number; standardError?: number } | undefined {
  const usable = points.filter(({ x, y }) => x > 0 && y > 0);
  if (new Set(usable.map(({ x }) => x)).size < 2) return undefined;
  const [xs, ys] = (['x', 'y'] as const).map((axis) => {
    const logs = usable.map((point) => Math.log(point[axis]));
    return logs.map((value) => value - sum(logs) / logs.length);
  });
  const exponent = dot(xs, ys) / dot(xs, xs);
  if (usable.length < 3) return { exponent };
  const misses = ys.map((y, i) => y - exponent * xs[i]);
  return { exponent, standardError: Math.sqrt(dot(misses, misses) / (usable.length - 2) / dot(xs, xs)) };
}
