import { cephes } from '../engine/special-functions.js';
import type { Measurement } from './measurement.js';

/** The chance that a right implementation fails any statistical test of a run. The tests share it equally. */
export const FALSE_ALARM_RATE = 1e-6;

/**
 * A two-sided chi-squared test at level `alpha`. `slack` bounds the numerical error in the square root of the
 * statistic, and is counted in the implementation's favor.
 */
export function chiSquaredTest(
  what: string,
  statistic: number,
  degrees: number,
  alpha: number,
  slack = 0,
): Measurement {
  const below = (value: number): number => tails(degrees / 2, value / 2)[0];
  const above = (value: number): number => tails(degrees / 2, value / 2)[1];
  const root = Math.sqrt(Math.max(0, statistic));
  const favorable = 2 * Math.min(0.5, below((root + slack) ** 2), above(Math.max(0, root - slack) ** 2));
  return {
    what: `${what} (chi-squared ${statistic.toPrecision(4)} on ${degrees} degrees of freedom), as -ln p`,
    error: -Math.log(Math.max(favorable, Number.MIN_VALUE)),
    allowance: -Math.log(alpha),
    pValue: 2 * Math.min(0.5, below(statistic), above(statistic)),
  };
}

/** The Kolmogorov-Smirnov test that values are uniform on [0, 1], with Stephens' correction for their number. */
export function uniformityTest(values: readonly number[]): { distance: number; pValue: number } {
  const n = values.length;
  const distance = values.toSorted((a, b) => a - b).reduce((d, p, i) => Math.max(d, p - i / n, (i + 1) / n - p), 0);
  const x = distance * (Math.sqrt(n) + 0.12 + 0.11 / Math.sqrt(n));
  let series = 0;
  for (let k = 1; k <= 1000; k++) series += 2 * (-1) ** (k - 1) * Math.exp(-2 * (k * x) ** 2);
  return { distance, pValue: Math.min(1, Math.max(0, series)) };
}

/** The gamma distribution's probability below `x`, and above it. */
function tails(a: number, x: number): [below: number, above: number] {
  // Chernoff's bound on the far tail. cephes throws where that underflows, as it does for grossly wrong code.
  const negligible = !(a * Math.log(x / a) - (x - a) > -600);
  if (negligible) return x < a ? [0, 1] : [1, 0];
  return [cephes.igam(a, x), cephes.igamc(a, x)];
}
