// The error of maps, in units of their noise.
import type { Beam } from '../../engine/instrument/beam.js';
import type { Checkpoint } from '../../engine/mapmaking/mapmaker.js';
import { add, dot, scale, subtract, sum } from '../../engine/vectors.js';
import { leveled } from '../leveling.js';
import { fitOf, trusted, type Fit } from './best-fit.js';
import { fitMasked, lateFall, type Fitted } from './fit-masked.js';
import { colorFigures, type ColorFigures } from './locate.js';
import { judgedCells, maskedValues, summarizeMask } from './masks.js';
import { relativeResidual, type NormalEquations, type Unit } from './normal-equations.js';
import { WEAK_SHARE, type Doubt, type MaskSummary } from './result.js';
import { unsaved, type Stage } from './stages.js';

/** What stays the same under every reading of the data and the maps. */
export interface Standard extends Unit {
  readonly beams: readonly Beam[];
  /** The cells in which the yardstick's noise means something. */
  readonly noiseCells: Float64Array;
  /** The noise that our own maps of the data showed, as a multiple of the observation's sigma. */
  readonly level: number;
  /** How our own maps fit the data as they were given. */
  readonly fit: Omit<Fit, 'level'>;
  /** Whether it matters only if maps pass, and not how far they are off. */
  readonly verdictOnly?: boolean;
  /** The largest error that passes, over the noise. */
  readonly maxError: number;
  /** A relative residual that maps without a mask must meet too. */
  readonly tolerance?: number;
  readonly onProgress?: (status: string) => void;
  readonly abort?: AbortSignal;
}

export interface Judgment {
  readonly verdict: 'passed' | 'failed' | 'undecided';
  readonly doubt?: Doubt;
  /** The largest of `overall`, the first colors' errors, a tenth of their worst pixel's, and a share of a weak color's. */
  readonly error: number;
  /** The root of chi-squared's excess over its minimum, for each mode. */
  readonly overall: number;
  readonly colors: readonly ColorFigures[];
  readonly residual: number;
  readonly meetsTolerance: boolean;
  readonly mask: MaskSummary;
  readonly fit: Fit;
  /** The maps with their masked cells fitted, and the part of their error that the data can see. */
  readonly filled: Float64Array;
  readonly visible: Float64Array;
  readonly masked: Float64Array;
}

/** Later colors are so weak that solvers seldom settle them, and are held to less. */
export const COLORS_JUDGED = 3;

/** Among a million Gaussian errors the largest is five times their rms. One pixel may be off by twice that. */
export const ONE_PIXEL = 10;

/** `maps` have NaN where they are masked. Our own maps are needed only for masked cells and weak colors. */
export async function judge(
  equations: NormalEquations,
  maps: Float64Array,
  ours: () => Promise<Float64Array>,
  standard: Standard,
  stage: Stage = unsaved,
): Promise<Judgment> {
  const { yardstick, maxError, tolerance = Infinity } = standard;
  const masked = maskedValues(maps, equations.coverage);
  const mask = summarizeMask(masked, equations.coverage);
  const modes = Math.max(
    1,
    Math.min(yardstick.modes, (mask.seenCells * maps.length) / equations.coverage.hits.length - sum(masked)),
  );
  const fitted =
    mask.cells > 0 && mask.cells < mask.seenCells
      ? await stage(async (checkpoint) => fillIn(equations, maps, masked, await ours(), modes, standard, checkpoint))
      : { maps: maps.map((value) => (Number.isFinite(value) ? value : 0)), lateFall: 0 };

  // Solving for the correction, and not comparing with our maps, also finds an error that they share.
  const before = await equations.misfit(fitted.maps);
  const { level: highest } = fitOf(equations, yardstick, before.chiSquared);
  const guess = Math.min(standard.level, highest);
  // Solves settle to a tenth of their unit, so this one to a tenth of the limit, or until it is safely under it. An error
  // in slow modes hardly moves at first, so it also runs as long as noise, which is in every mode, took to settle.
  const unit = { ...standard, level: guess * Math.min(1, maxError) };
  const minIterations = yardstick.mayRest ? Infinity : Math.max(...yardstick.draws.map(({ iterations }) => iterations));
  // Each step lowers chi-squared. Past this fall the maps have failed, and their error is needed only to a tenth of itself.
  const decisive = modes * (CLEARLY * maxError * highest) ** 2 + FALLS_LEFT * fitted.lateFall;
  const coarser = (fallen: number): number | undefined =>
    fallen > decisive ? (standard.verdictOnly ? Infinity : Math.sqrt(fallen / modes)) : undefined;
  const correction = await stage((checkpoint) =>
    equations.solve(before.descent, unit, { minIterations, coarser, limit: Math.max(1, maxError), checkpoint }),
  );
  const visible = scale(correction.maps, -1);
  const after = await equations.misfit(add(fitted.maps, correction.maps));
  const excess = Math.max(0, dot(correction.maps, add(before.descent, after.descent)));
  const fit =
    excess > decisive
      ? { ...standard.fit, level: guess }
      : trusted(fitOf(equations, yardstick, after.chiSquared), correction.settled);

  const overallOf = (chiSquared: number): number => Math.sqrt(Math.max(0, chiSquared) / modes) / fit.level;
  const overall = overallOf(excess);
  const figuresOf = (error: Float64Array): ColorFigures[] =>
    colorFigures(error, judgedCells(equations.coverage, masked), equations.coverage, fit.level, standard);
  const colors = figuresOf(visible);
  const inFirstColors = colors
    .filter(({ color }) => color < COLORS_JUDGED)
    .map((c) => Math.max(c.overNoise, c.worstOverNoise / ONE_PIXEL));
  // Our solves need not settle a weak color, nor its noise. So it counts only if our maps too say that it is off.
  const isOff = ({ color, overNoise }: ColorFigures): boolean =>
    color >= COLORS_JUDGED && WEAK_SHARE * overNoise > maxError;
  const fromOurs = colors.some(isOff) ? figuresOf(subtract(fitted.maps, await ours())) : [];
  const inWeakColors = colors.filter((c, i) => isOff(c) && isOff(fromOurs[i])).map((c) => WEAK_SHARE * c.overNoise);
  const inColors = Math.max(0, ...inFirstColors, ...inWeakColors);
  const error = Math.max(overall, inColors);
  const residual = relativeResidual(equations, before.descent);
  const meetsTolerance = mask.cells > 0 || residual <= tolerance + equations.rounding;

  const doubtOf = (): Doubt | undefined => {
    if (correction.stopReason === 'interrupted') return 'interrupted';
    if (!mask.allowed || !meetsTolerance) return undefined;
    const leastOverall = overallOf(excess - FALLS_LEFT * fitted.lateFall);
    // Until the solve settles, what the fit left wrong in masked cells spills into the colors of the others.
    const remaining = mask.cells > 0 ? Infinity : (correction.remaining * unit.level) / fit.level;
    const settled = yardstick.mayRest
      ? correction.stopReason !== 'max-iterations' || error <= NEGLIGIBLE * maxError
      : correction.settled;
    if (!settled && leastOverall <= maxError && inColors <= maxError + remaining) return 'unsettled';
    if (error <= maxError) return undefined;
    if (Math.max(inColors, leastOverall) <= maxError) return 'mask';
    return !fit.fits && error <= maxError * Math.sqrt(fit.chiSquared / fit.degreesOfFreedom)
      ? 'noise-level'
      : undefined;
  };
  const doubt = doubtOf();
  const verdict = doubt ? 'undecided' : mask.allowed && meetsTolerance && error <= maxError ? 'passed' : 'failed';
  return {
    verdict,
    doubt,
    error,
    overall,
    colors,
    residual,
    meetsTolerance,
    mask,
    fit,
    filled: fitted.maps,
    visible,
    masked,
  };
}

/** Maps have clearly failed at this many times the limit. */
const CLEARLY = 2;

/** Chi-squared is taken to fall by at most this many times what it did in the later half of the fit's steps. */
const FALLS_LEFT = 3;

/** The fit goes on for the first number of steps to measure the error, and for the second to decide the verdict. */
const [STEPS_TO_MEASURE, STEPS_TO_DECIDE] = [150, 3000];

/** Before so many steps, the later half of them says too little. */
const MIN_STEPS = 16;

/** An error that is too small to measure, as a share of the limit. */
const NEGLIGIBLE = 0.01;

async function fillIn(
  equations: NormalEquations,
  given: Float64Array,
  masked: Float64Array,
  ours: Float64Array,
  modes: number,
  { yardstick, beams, maxError, onProgress, abort }: Standard,
  checkpoint?: Checkpoint,
): Promise<Fitted> {
  const { seen } = equations.coverage;
  const difference = given.map((value, i) => (Number.isFinite(value) ? value - ours[i] : 0));
  const kept = seen.map((count, i) => count * (1 - masked[i]));
  const offset = subtract(difference, leveled(difference, beams, kept));
  const maps = given.map((value, i) => (masked[i] ? ours[i] + offset[i] : Number.isFinite(value) ? value : 0));
  const [best, { chiSquared, descent }] = [await equations.misfit(ours), await equations.misfit(maps)];
  const allowed = modes * (maxError * fitOf(equations, yardstick, best.chiSquared).level) ** 2;
  const enough = (falls: readonly number[]): boolean => {
    if (falls.length <= MIN_STEPS) return false;
    // Our maps are only settled, so this is a little less than the true excess, and may be negative.
    const excess = chiSquared - best.chiSquared - falls[falls.length - 1];
    const least = excess - FALLS_LEFT * lateFall(falls);
    if (excess - least <= NEGLIGIBLE ** 2 * allowed) return true;
    if (least > allowed) return least > excess / 2 || falls.length > STEPS_TO_MEASURE;
    return excess < allowed / 2 ? least > excess / 2 || falls.length > STEPS_TO_MEASURE : least > 0.9 * excess;
  };
  const onStep = (step: number): void => onProgress?.(`Fitting the masked cells, step ${step}`);
  return fitMasked(
    equations,
    masked,
    { maps, descent },
    { maxSteps: STEPS_TO_DECIDE, enough, onStep, abort, checkpoint },
  );
}
