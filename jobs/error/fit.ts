// Whether maps explain the data, and how much noise the data really have.
import type { Observation } from '../../engine/instrument/observation.js';
import { cephes } from '../../engine/special-functions.js';
import { SETTLED_ERROR } from '../../harness/results/result.js';
import type { Scenario } from '../../harness/scenario/schema/scenario.js';

/** Data without noise are taken to have this share of their own standard deviation: far more than solvers leave. */
const LEAST_NOISE = 1e-3;
/** What is left of data to less than this share of that may be the rounding of float32. */
const ROUNDING = 1e-6;
/** From this many degrees of freedom on, what the maps leave over measures the noise to a third or better. */
const ENOUGH_FREEDOM = 10;
/** A chi-squared that is off by this factor is still a fair fit: no stated noise level is exact. */
const SLACK = 1.2;
/** How often right results fail a test of chi-squared. */
export const FALSE_ALARM_RATE = 1e-6;

/** The chi-squared of pure noise, as a mean over `draws`: what its maps take up, and what they leave. */
export interface NoiseBudget {
  readonly modes: number;
  readonly freedom: number;
  readonly draws: number;
}

export interface Fit {
  /** For the noise that is stated. */
  readonly chiSquared: number;
  /** Zero where the maps can fit any data. */
  readonly degreesOfFreedom: number;
  readonly fits: boolean;
  /** The data have clearly less noise than is stated. Absent if they leave too little over to tell. */
  readonly quieter?: boolean;
}

export type StatedNoise = 'stated' | 'none' | 'unknown';

export interface Levels {
  readonly fit: Fit;
  /** The noise that errors are measured in, and that which is stated, over the observation's sigma. */
  readonly level: number;
  readonly statedLevel: number;
  /** False if `level` only stands in for a noise that is neither stated nor measured. */
  readonly levelKnown: boolean;
}

/** Data that are clearly quieter than stated are held to their own noise, if what is left of them is noise. */
export async function levelsOf(
  spread: number,
  chiSquared: number,
  budget: NoiseBudget,
  { noise, priorRms }: { noise: StatedNoise; priorRms?: number },
  settledAt: (level: number) => Promise<boolean>,
): Promise<Levels> {
  const floor = LEAST_NOISE * spread;
  const statedLevel = noise === 'none' ? floor : 1;
  const fit = fitOf(chiSquared, budget, statedLevel);
  // A prior has the stated level in it, and leaves some of the signal over.
  if (noise === 'none' || priorRms !== undefined || fit.quieter === false || (!fit.quieter && noise === 'stated'))
    return { fit, statedLevel, level: statedLevel, levelKnown: true };
  const measured = Math.sqrt(chiSquared / budget.freedom);
  const isNoise =
    fit.quieter === true && (measured >= floor || (measured >= ROUNDING * spread && (await settledAt(measured))));
  return {
    fit,
    statedLevel,
    level: isNoise ? measured : Math.min(1, floor),
    levelKnown: isNoise || noise === 'stated',
  };
}

/** An observation's sigma is 1 where neither the scenario nor a file gives one. */
export function statedNoise({ noise }: Scenario, observation: Pick<Observation, 'noise'>): StatedNoise {
  if (noise.sigma === 0) return 'none';
  return (noise.sigma ?? noise.signalToNoise) !== undefined || observation.noise.sigma !== 1 ? 'stated' : 'unknown';
}

/** `stated` is the noise that is stated, over the observation's sigma. */
export function fitOf(leastChiSquared: number, { modes, freedom, draws }: NoiseBudget, stated: number): Fit {
  const chiSquared = Math.max(0, leastChiSquared) / stated ** 2;
  if (!(Math.round(freedom) > 0)) return { chiSquared, degreesOfFreedom: 0, fits: true };
  const { above } = chanceOf(Math.max(0, chiSquared - SETTLED_ERROR ** 2 * modes) / SLACK, freedom, draws);
  const { below } = chanceOf(chiSquared * SLACK, freedom, draws);
  const quieter = freedom < ENOUGH_FREEDOM ? undefined : below < FALSE_ALARM_RATE;
  return { chiSquared, degreesOfFreedom: freedom, fits: above >= FALSE_ALARM_RATE, quieter };
}

/**
 * The chance that noise gives a chi-squared this high or this low. Its degrees of freedom are known only as the mean
 * chi-squared of some simulations, so the ratio of the two follows the F distribution.
 */
export function chanceOf(chiSquared: number, expected: number, draws: number): { above: number; below: number } {
  const share = chiSquared / (draws * expected + chiSquared) || 0;
  const [a, b] = [1, draws].map((count) => (count * Math.max(1, expected)) / 2);
  return { above: cephes.incbet(b, a, 1 - share), below: cephes.incbet(a, b, share) };
}
