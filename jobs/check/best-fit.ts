// Our own maps of the data, and the noise that errors are measured in.
import type { BinMatrix } from '../../engine/mapmaking/colors.js';
import type { Solution } from '../../engine/mapmaking/conjugate-gradients.js';
import { add } from '../../engine/vectors.js';
import { LEAST_NOISE } from '../solve/fit.js';
import type { NormalEquations, Settled } from './normal-equations.js';
import type { Stage } from './stages.js';

/** What simulated noise says of the problem. It serves for every other reading of the same data too. */
export interface Yardstick {
  /** Maps of the stated noise alone. */
  readonly draws: readonly Solution[];
  /** How many modes the data determine. */
  readonly modes: number;
  /** The unflagged values, less the least chi-squared that the stated noise would give. */
  readonly constraints: number;
  /** Where the beam barely tells colors apart, a solve can rest for long. Then only rounding shows that it is done. */
  readonly mayRest: boolean;
  readonly noiseFree: boolean;
  /** A prior pulls the maps off the data, so that chi-squared says nothing of the noise. */
  readonly hasPrior: boolean;
}

export interface Fit {
  /** The least chi-squared, for the noise that the scenario states. */
  readonly chiSquared: number;
  readonly degreesOfFreedom: number;
  readonly fits: boolean;
  /** The noise that maps are judged in, and that which is stated, as multiples of the observation's sigma. */
  readonly level: number;
  readonly statedLevel: number;
}

/** A stated noise level is trusted to this share of its variance, and chi-squared to this many standard deviations. */
const [SLACK, DEVIATIONS] = [0.2, 5];

export async function bestFit(
  equations: NormalEquations,
  colors: BinMatrix,
  { seed, ...kind }: Pick<Yardstick, 'noiseFree' | 'hasPrior'> & { seed: number },
  stage: Stage,
): Promise<{ ours: Settled; yardstick: Yardstick; fit: Fit }> {
  const { noiseFree } = kind;
  const {
    ours: first,
    level: reached,
    ...noise
  } = await stage((checkpoint) => equations.best(colors, { noiseFree, seed, checkpoint }));
  const yardstick = { ...kind, ...noise };

  // Data that are quieter still than the solver took them to be need maps that have settled further.
  for (let [ours, level] = [first, reached]; ;) {
    const { chiSquared, descent } = await equations.misfit(ours.maps);
    const fit = fitOf(equations, yardstick, chiSquared);
    if (!(fit.level < level / 2) || ours.stopReason === 'interrupted')
      return { ours, yardstick, fit: trusted(fit, ours.settled) };
    level = fit.level;
    const unit = { colors, yardstick, level };
    const { maps, settled, remaining } = await stage((checkpoint) => equations.solve(descent, unit, { checkpoint }));
    ours = { ...ours, maps: add(ours.maps, maps), settled, remaining };
  }
}

/** A solve that was cut short may leave a misfit that is not in the data. */
export function trusted(fit: Fit, settled: boolean): Fit {
  return settled || fit.fits ? fit : { ...fit, degreesOfFreedom: 0, fits: true };
}

/** Whether the best maps fit. Where they fit far better than the stated noise allows, the data's own noise counts. */
export function fitOf({ rows, spread }: NormalEquations, yardstick: Yardstick, leastChiSquared: number): Fit {
  const floor = LEAST_NOISE * spread;
  const statedLevel = yardstick.noiseFree ? floor : 1;
  const degreesOfFreedom = yardstick.hasPrior ? 0 : Math.max(0, Math.round(rows - yardstick.constraints));
  const chiSquared = Math.max(0, leastChiSquared) / statedLevel ** 2;
  const scatter = DEVIATIONS * Math.sqrt(2 / degreesOfFreedom);
  const reduced = chiSquared / degreesOfFreedom;
  const measurable = scatter < 1;
  const quieter = measurable && reduced < (1 - SLACK) * (1 - scatter);
  return {
    chiSquared,
    degreesOfFreedom,
    fits: degreesOfFreedom === 0 || reduced <= (1 + SLACK) * (1 + scatter + scatter ** 2 / 2),
    level: quieter ? Math.min(statedLevel, Math.max(floor, statedLevel * Math.sqrt(reduced))) : statedLevel,
    statedLevel,
  };
}
