import type { Random } from '../random.js';
import { concatenate, split } from '../vectors.js';
import { periodicFilter, type Filter } from './periodic-filter.js';

/** The covariance `N = sigma^2 W^-1/2 F W^-1/2`, with `W` the weights and `F` the correlation; both default to 1. */
export interface Noise {
  /** Standard deviation of the white noise in a sample of weight 1. */
  readonly sigma: number;
  /** One for each value of the data. Zero flags the sample: it then has no effect on the maps. */
  readonly weights?: Float64Array;
  readonly correlation?: NoiseCorrelation;
}

/**
 * Stationary noise with the spectrum `1 + (knee / frequency)^slope`, periodic over each detector's data and
 * independent between detectors. Frequencies are in cycles per sample; the mean has the power of the lowest one.
 */
export interface NoiseCorrelation {
  readonly knee: number;
  readonly slope: number;
}

/** `N^-1`, for the data of `detectors` detectors with `samples` time steps each. */
export function inverseNoise({ sigma, weights, correlation }: Noise, samples: number, detectors = 1): Filter {
  const inverseRms = weights?.map((weight) => Math.sqrt(weight) / sigma);
  const whiten: Filter = (data) =>
    data.map((value, t) => (inverseRms?.[t] === 0 ? 0 : value * (inverseRms?.[t] ?? 1 / sigma)));
  const decorrelate = correlationPower(correlation, -1, samples, detectors);
  return (data) => whiten(decorrelate(whiten(data)));
}

/** One draw of the noise. Flagged samples get none. */
export function drawNoise(noise: Noise, samples: number, detectors: number, random: Random): Float64Array {
  const { sigma, weights, correlation } = noise;
  const correlate = correlationPower(correlation, 0.5, samples, detectors);
  return correlate(random.normals(samples * detectors)).map((value, t) =>
    weights?.[t] === 0 ? 0 : (sigma * value) / Math.sqrt(weights?.[t] ?? 1),
  );
}

/** `F^exponent`. */
function correlationPower(
  correlation: NoiseCorrelation | undefined,
  exponent: number,
  samples: number,
  detectors: number,
): Filter {
  if (!correlation) return (data) => data;
  const { knee, slope } = correlation;
  const filter = periodicFilter(
    samples,
    (cycles) => (1 + ((knee * samples) / Math.max(cycles, 1)) ** slope) ** exponent,
  );
  return (data) => concatenate(split(data, detectors).map(filter));
}
