// The error of maps, in units of their noise.
import type { Beam } from '../../engine/instrument/beam.js';
import { add, dot, scale, subtract, sum } from '../../engine/vectors.js';
import { fitOf, trusted, type Fit } from './best-fit.js';
import { correctionOf } from './correction.js';
import { FALLS_LEFT, fillIn, NEGLIGIBLE } from './fill-in.js';
import type { Fitted } from './fit-masked.js';
import { colorFigures, type ColorFigures } from './locate.js';
import { judgedCells, maskedValues, summarizeMask } from './masks.js';
import { relativeResidual, type NormalEquations, type Settled, type Unit } from './normal-equations.js';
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
  /** For the proof of a cause, which decides no verdict: maps this near to ours need no correction of their own. */
  readonly nearOurs?: number;
  /** Nor do any others, if no correction could settle in the iterations that it is allowed. */
  readonly byOursAlone?: boolean;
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

/** Maps have clearly failed at this many times the limit. */
const CLEARLY = 2;

/** `maps` have NaN where they are masked. */
export async function judge(
  equations: NormalEquations,
  maps: Float64Array,
  ours: Float64Array,
  standard: Standard,
  stage: Stage = unsaved,
): Promise<Judgment> {
  const { yardstick, maxError, nearOurs } = standard;
  const masked = maskedValues(maps, equations.coverage);
  const mask = summarizeMask(masked, equations.coverage);
  const modes = Math.max(
    1,
    Math.min(yardstick.modes, (mask.seenCells * maps.length) / equations.coverage.hits.length - sum(masked)),
  );
  const best = { maps: ours, ...(await equations.misfit(ours)) };
  const fitted =
    mask.cells > 0 && mask.cells < mask.seenCells
      ? await stage((checkpoint) => fillIn(equations, maps, masked, best, modes, standard, checkpoint))
      : { maps: maps.map((value) => (Number.isFinite(value) ? value : 0)), lateFall: 0 };

  const { chiSquared, descent } = await equations.misfit(fitted.maps);
  const { level: highest } = fitOf(equations, yardstick, chiSquared);
  const level = Math.min(standard.level, highest);
  const decisive = modes * (CLEARLY * maxError * highest) ** 2 + FALLS_LEFT * fitted.lateFall;
  const found = { masked, mask, modes, fitted, descent, level, decisive, ours };
  const toOurs = subtract(ours, fitted.maps);
  if (nearOurs !== undefined) {
    const stopReason = standard.abort?.aborted ? 'interrupted' : 'converged';
    const quick = await judgedBy({ maps: toOurs, settled: true, remaining: 0, stopReason }, equations, found, standard);
    // Only a difference that chi-squared hardly shows may lie in the null space.
    if (standard.byOursAlone || quick.error <= nearOurs || quick.overall > nearOurs / 2) return quick;
  }

  // Solving for the correction, and not comparing with our maps, also finds an error that they share.
  const least = dot(toOurs, add(descent, best.descent)) - modes * (NEGLIGIBLE * maxError * level) ** 2;
  const correction = await stage((checkpoint) =>
    correctionOf(equations, descent, { ...standard, level }, { least, decisive }, checkpoint),
  );
  return judgedBy(correction, equations, found, standard);
}

/** What is known of the maps before their correction. */
interface Found extends Pick<Judgment, 'masked' | 'mask'> {
  readonly modes: number;
  readonly fitted: Pick<Fitted, 'maps' | 'lateFall'>;
  readonly descent: Float64Array;
  /** The noise, as far as the maps show it. */
  readonly level: number;
  /** The fall of chi-squared beyond which they have failed. */
  readonly decisive: number;
  readonly ours: Float64Array;
}

async function judgedBy(
  correction: Pick<Settled, 'maps' | 'settled' | 'remaining' | 'stopReason'>,
  equations: NormalEquations,
  { masked, mask, modes, fitted, descent, level, decisive, ours }: Found,
  standard: Standard,
): Promise<Judgment> {
  const { yardstick, maxError, tolerance = Infinity } = standard;
  const visible = scale(correction.maps, -1);
  const after = await equations.misfit(add(fitted.maps, correction.maps));
  const excess = Math.max(0, dot(correction.maps, add(descent, after.descent)));
  const fit =
    excess > decisive
      ? { ...standard.fit, level }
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
  const fromOurs = colors.some(isOff) ? figuresOf(subtract(fitted.maps, ours)) : [];
  const inWeakColors = colors.filter((c, i) => isOff(c) && isOff(fromOurs[i])).map((c) => WEAK_SHARE * c.overNoise);
  const inColors = Math.max(0, ...inFirstColors, ...inWeakColors);
  const error = Math.max(overall, inColors);
  const residual = relativeResidual(equations, descent);
  const meetsTolerance = mask.cells > 0 || residual <= tolerance + equations.rounding;

  const doubtOf = (): Doubt | undefined => {
    if (correction.stopReason === 'interrupted') return 'interrupted';
    if (!mask.allowed || !meetsTolerance) return undefined;
    const leastOverall = overallOf(excess - FALLS_LEFT * fitted.lateFall);
    // Until the solve settles, what the fit left wrong in masked cells spills into the colors of the others.
    const remaining = mask.cells > 0 ? Infinity : (correction.remaining * level) / fit.level;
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
