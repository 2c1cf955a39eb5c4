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
  /** In place of `correlation`: the data as consecutive stretches, each periodic with its own spectrum, and independent. */
  readonly stretches?: readonly { readonly length: number; readonly correlation?: NoiseCorrelation }[];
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
export function inverseNoise(noise: Noise, samples: number, detectors = 1): Filter {
  const { sigma, weights } = noise;
  const inverseRms = weights?.map((weight) => Math.sqrt(weight) / sigma);
  const whiten: Filter = (data) =>
    data.map((value, t) => (inverseRms?.[t] === 0 ? 0 : value * (inverseRms?.[t] ?? 1 / sigma)));
  const decorrelate = correlationPower(noise, -1, samples, detectors);
  return (data) => whiten(decorrelate(whiten(data)));
}

/** The first row of `F^-1` for one stretch: its value at each lag. */
export function inverseByLag(correlation: NoiseCorrelation, samples: number): Float64Array {
  return spectrumPower(correlation, -1, samples)(new Float64Array(samples).fill(1, 0, 1));
}

/** One draw of the noise. Flagged samples get none. */
export function drawNoise(noise: Noise, samples: number, detectors: number, random: Random): Float64Array {
  const { sigma, weights } = noise;
  const correlate = correlationPower(noise, 0.5, samples, detectors);
  return correlate(random.normals(samples * detectors)).map((value, t) =>
    weights?.[t] === 0 ? 0 : (sigma * value) / Math.sqrt(weights?.[t] ?? 1),
  );
}

/** `F^exponent`. */
function correlationPower(
  { correlation, stretches }: Noise,
  exponent: number,
  samples: number,
  detectors: number,
): Filter {
  if (!stretches) {
    const filter = correlation && spectrumPower(correlation, exponent, samples);
    return (data) => (filter ? concatenate(split(data, detectors).map(filter)) : data);
  }
  const filters = stretches.map((own) => own.correlation && spectrumPower(own.correlation, exponent, own.length));
  return (data) => {
    let end = 0;
    const parts = stretches.map(({ length }) => data.subarray(end, (end += length)));
    return concatenate(parts.map((part, i) => filters[i]?.(part) ?? part));
  };
}

function spectrumPower({ knee, slope }: NoiseCorrelation, exponent: number, samples: number): Filter {
  return periodicFilter(samples, (cycles) => (1 + ((knee * samples) / Math.max(cycles, 1)) ** slope) ** exponent);
}
