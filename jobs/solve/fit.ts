// Whether maps explain the data, and how much noise the data really have.
import type { Observation } from '../../engine/instrument/observation.js';
import type { Filter } from '../../engine/instrument/periodic-filter.js';
import type { Mapmaker } from '../../engine/mapmaking/mapmaker.js';
import { cephes } from '../../engine/special-functions.js';
import { dot, subtract, sum } from '../../engine/vectors.js';
import { SETTLED_EXCESS } from '../../harness/results/result.js';
import type { Fit } from './result.js';

/** Data without noise are taken to have this share of their own standard deviation. */
export const LEAST_NOISE = 1e-3;
/** With fewer degrees of freedom than this, what the maps leave over says nothing of the noise. */
const LEAST_FREEDOM = 0.5;
/** From this many on, it measures the noise to a third or better. */
const ENOUGH_FREEDOM = 10;
/** A chi-squared so far above its expectation is still a fair fit: no stated noise level is exact. */
const SLACK = 1.2;
/** How often data that fit are said not to. */
const FALSE_ALARM_RATE = 1e-6;

/** The chi-squared of pure noise, as a mean over `draws`: what its maps take up, and what they leave. */
export interface NoiseBudget {
  readonly modes: number;
  readonly freedom: number;
  readonly draws: number;
}

export interface FitMeter {
  /** The level of noise that the data are said to have, over the observation's. */
  readonly stated: number;
  readonly measure: (maps: Float64Array, budget: NoiseBudget) => Promise<{ fit?: Fit; noiseLevel: number }>;
}

export function fitMeter(
  mapmaker: Mapmaker,
  { noise }: Observation,
  tod: Float64Array,
  weigh: Filter,
  noiseFree: boolean,
): FitMeter {
  const weights = noise.weights ?? new Float64Array(tod.length).fill(1);
  const total = (term: (value: number) => number): number =>
    sum(tod.map((value, t) => (weights[t] > 0 ? weights[t] * term(value) : 0)));
  const mean = total((value) => value) / sum(weights);
  const rows = sum(weights.map(Math.sign));
  // Data that do not vary at all still have their rounding.
  const spread = Math.hypot(Math.sqrt(total((value) => (value - mean) ** 2) / rows), 1e-6 * mean) / noise.sigma;
  const least = LEAST_NOISE * spread || 1;
  const stated = noiseFree ? least : 1;
  const measure: FitMeter['measure'] = async (maps, { modes, freedom, draws }) => {
    if (!(freedom >= LEAST_FREEDOM)) return { noiseLevel: stated };
    const residual = subtract(tod, await mapmaker.forward(maps)).map((value, t) => (weights[t] > 0 ? value : 0));
    const chiSquared = dot(residual, weigh(residual));
    const noiseLevel =
      freedom < ENOUGH_FREEDOM ? stated : Math.min(stated, Math.max(least, Math.sqrt(chiSquared / freedom)));
    const misfit = Math.max(0, chiSquared / stated ** 2 - SETTLED_EXCESS * modes) / SLACK;
    const share = (draws * freedom) / (draws * freedom + misfit);
    const fits = cephes.incbet((draws * freedom) / 2, freedom / 2, share) >= FALSE_ALARM_RATE;
    return { fit: { chiSquared, degreesOfFreedom: freedom, fits }, noiseLevel };
  };
  return { stated, measure };
}
