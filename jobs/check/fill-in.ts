// The masked cells of maps that are judged: where their fit starts, and when it may end.
import type { Checkpoint } from '../../engine/mapmaking/mapmaker.js';
import { subtract } from '../../engine/vectors.js';
import { leveled } from '../leveling.js';
import { fitOf } from './best-fit.js';
import { fitMasked, lateFall, type Fitted } from './fit-masked.js';
import type { Standard } from './judge.js';
import type { NormalEquations } from './normal-equations.js';

/** Chi-squared is taken to fall by at most this many times what it did in the later half of the fit's steps. */
export const FALLS_LEFT = 3;

/** The fit goes on for the first number of steps to measure the error, and for the second if the verdict rests on it. */
export const [STEPS_TO_MEASURE, STEPS_TO_DECIDE] = [150, 3000];

/** Before so many steps, the later half of them says too little. */
const MIN_STEPS = 16;

/** An error that is too small to measure, as a share of the limit. */
export const NEGLIGIBLE = 0.01;

/** `best` is our own maps. */
export async function fillIn(
  equations: NormalEquations,
  given: Float64Array,
  masked: Float64Array,
  best: { maps: Float64Array; chiSquared: number },
  modes: number,
  { yardstick, beams, maxError, nearOurs = 0, steps, onProgress, abort }: Standard & { steps: number },
  checkpoint?: Checkpoint,
): Promise<Fitted> {
  const [{ seen }, ours] = [equations.coverage, best.maps];
  const difference = given.map((value, i) => (Number.isFinite(value) ? value - ours[i] : 0));
  const kept = seen.map((count, i) => count * (1 - masked[i]));
  const offset = subtract(difference, leveled(difference, beams, kept));
  const maps = given.map((value, i) => (masked[i] ? ours[i] + offset[i] : Number.isFinite(value) ? value : 0));
  const { chiSquared, descent } = await equations.misfit(maps);
  const allowed = modes * (maxError * fitOf(equations, yardstick, best.chiSquared).level) ** 2;
  const enough = (falls: readonly number[]): boolean => {
    if (falls.length <= MIN_STEPS) return false;
    // Our maps are only settled, so this is a little less than the true excess, and may be negative.
    const excess = chiSquared - best.chiSquared - falls[falls.length - 1];
    const least = excess - FALLS_LEFT * lateFall(falls);
    // A proof asks only which side of the limit the maps are on.
    if (nearOurs > 0 && (excess < (allowed * (nearOurs / maxError) ** 2) / 2 || least > allowed)) return true;
    if (excess - least <= NEGLIGIBLE ** 2 * allowed) return true;
    if (least > allowed) return least > excess / 2 || falls.length > STEPS_TO_MEASURE;
    return excess < allowed / 2 ? least > excess / 2 || falls.length > STEPS_TO_MEASURE : least > 0.9 * excess;
  };
  const onStep = (step: number): void => onProgress?.(`Fitting the masked cells, step ${step}`);
  return fitMasked(equations, masked, { maps, descent }, { maxSteps: steps, enough, onStep, abort, checkpoint });
}
