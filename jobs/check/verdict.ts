// From the correction that maps need to their error, and to a verdict.
import { add, dot, scale, subtract } from '../../engine/vectors.js';
import { fitOf, trusted } from './best-fit.js';
import { FALLS_LEFT, NEGLIGIBLE } from './fill-in.js';
import type { Fitted } from './fit-masked.js';
import type { Judgment, Standard } from './judge.js';
import { colorFigures, type ColorFigures } from './locate.js';
import { judgedCells } from './masks.js';
import { relativeResidual, type NormalEquations, type Settled } from './normal-equations.js';
import { WEAK_SHARE, type Doubt } from './result.js';

/** Later colors are so weak that solvers seldom settle them, and are held to less. */
export const COLORS_JUDGED = 3;

/** Among a million Gaussian errors the largest is five times their rms. One pixel may be off by twice that. */
const ONE_PIXEL = 10;

/** What is known of the maps before their correction. */
export interface Found extends Pick<Judgment, 'masked' | 'mask'> {
  readonly modes: number;
  readonly fitted: Pick<Fitted, 'maps' | 'lateFall'>;
  readonly descent: Float64Array;
  /** The noise, as far as the maps show it. */
  readonly level: number;
  /** The fall of chi-squared beyond which they have failed. */
  readonly decisive: number;
  readonly ours: Float64Array;
}

export async function judgedBy(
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
