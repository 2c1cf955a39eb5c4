// Measured values with their standard errors.
import { sum } from '../../../engine/vectors.js';
import type { Moments } from '../parts/simulations.js';

export interface Estimate {
  readonly value: number;
  readonly uncertainty: number;
}

/** A statistic of the mean of independent samples, with the error that leaving out each in turn gives. */
export function jackknife(samples: readonly number[][], statistic: (mean: number[]) => number): Estimate {
  const n = samples.length;
  const total = samples[0].map((_, k) => sum(samples.map((sample) => sample[k])));
  const others = samples.map((sample) => statistic(total.map((value, k) => (value - sample[k]) / (n - 1))));
  const center = sum(others) / n;
  return {
    value: statistic(total.map((value) => value / n)),
    uncertainty: Math.sqrt(((n - 1) / n) * sum(others.map((value) => (value - center) ** 2))),
  };
}

/** `factor * a / b`, for independent `a` and `b`. */
export function ratio(a: Estimate, b: Estimate, factor = 1): Estimate {
  return {
    value: (factor * a.value) / b.value,
    uncertainty: (factor * Math.hypot(a.uncertainty, (b.uncertainty * a.value) / b.value)) / Math.abs(b.value),
  };
}

/** Colors are counted from 0. */
export function rms(maps: readonly Moments[], color: number): Estimate {
  return ofMaps(maps, (mean) => Math.sqrt(mean[4 * color]));
}

export function rmsRatio(maps: readonly Moments[], color: number, other: number): Estimate {
  return ofMaps(maps, (mean) => Math.sqrt(mean[4 * color] / mean[4 * other]));
}

export function correlation(maps: readonly Moments[], color: number, other: number): Estimate {
  return ofMaps(maps, (mean) => mean[3 * color + other] / Math.sqrt(mean[4 * color] * mean[4 * other]));
}

/** Sectors of one map share its largest scales, so the error is the larger of those over sectors and over maps. */
function ofMaps(maps: readonly Moments[], statistic: (mean: number[]) => number): Estimate {
  const { value, uncertainty } = jackknife(maps.flat(), statistic);
  const whole = maps.map((sectors) => sectors[0].map((_, k) => sum(sectors.map((one) => one[k])) / sectors.length));
  return { value, uncertainty: Math.max(uncertainty, maps.length > 1 ? jackknife(whole, statistic).uncertainty : 0) };
}
