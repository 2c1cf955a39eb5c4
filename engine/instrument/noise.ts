import { periodicFilter, type Filter } from './periodic-filter.js';

/** The covariance `N = sigma^2 W^-1/2 F W^-1/2`, with `W` the weights and `F` the correlation; both default to 1. */
export interface Noise {
  /** Standard deviation of the white noise in a sample of weight 1. */
  readonly sigma: number;
  /** One for each value of the data. Zero flags the sample: it then has no effect on the maps. */
  readonly weights?: Float64Array;
  readonly correlation?: NoiseCorrelation;
  /** In place of `correlation`: the data as consecutive stretches, each periodic with its own spectrum, and independent. */
  readonly stretches?: readonly Stretch[];
  /** Correlations that the noise has but its weighting leaves out, as a destriper's does. */
  readonly ignored?: Pick<Noise, 'correlation' | 'stretches'>;
}

export interface Stretch {
  readonly length: number;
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

/** The same noise, weighted as if it were white. */
export function ignoringCorrelations({ correlation, stretches, ...white }: Noise): Noise {
  return { ...white, ignored: { correlation, stretches } };
}

/** The first row of `F^-1` for one stretch: its value at each lag. */
export function inverseByLag(correlation: NoiseCorrelation, samples: number): Float64Array {
  return spectrumPower(correlation, -1, samples)(new Float64Array(samples).fill(1, 0, 1));
}

/** `F^exponent` for one stretch. */
export function spectrumPower({ knee, slope }: NoiseCorrelation, exponent: number, samples: number): Filter {
  return periodicFilter(samples, (cycles) => (1 + ((knee * samples) / Math.max(cycles, 1)) ** slope) ** exponent);
}
