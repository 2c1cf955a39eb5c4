// The error of maps, in units of their noise.
import type { Beam } from '../../engine/instrument/beam.js';
import { add, dot, norm, subtract, sum } from '../../engine/vectors.js';
import { fitOf, type Fit } from './best-fit.js';
import { correctionOf } from './correction.js';
import { FALLS_LEFT, fillIn, NEGLIGIBLE, STEPS_TO_DECIDE, STEPS_TO_MEASURE } from './fill-in.js';
import { colorsOver, rms, type ColorFigures } from './locate.js';
import { judgedCells, maskedValues, summarizeMask } from './masks.js';
import type { NormalEquations, Unit } from './normal-equations.js';
import { WEAK_SHARE, type Doubt, type MaskSummary } from './result.js';
import { unsaved, type Stage } from './stages.js';
import { judgedBy } from './verdict.js';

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
  /** The error with the nearly null modes, if the maps pass only without those. */
  readonly withNearlyNull?: number;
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
  const first = await judgeAfterFit(equations, maps, ours, { ...standard, steps: STEPS_TO_MEASURE }, stage);
  const { doubt, overall, mask } = first;
  const restsOnFit = (doubt === 'mask' || doubt === 'unsettled') && mask.cells > 0 && overall > standard.maxError;
  return restsOnFit ? judgeAfterFit(equations, maps, ours, { ...standard, steps: STEPS_TO_DECIDE }, stage) : first;
}

/** The fit of the masked cells takes at most so many `steps`. */
async function judgeAfterFit(
  equations: NormalEquations,
  maps: Float64Array,
  ours: Float64Array,
  standard: Standard & { steps: number },
  stage: Stage,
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
  const byOurs = (): Promise<Judgment> => {
    const stopReason = standard.abort?.aborted ? 'interrupted' : 'converged';
    return judgedBy({ maps: toOurs, settled: true, remaining: 0, stopReason }, equations, found, standard);
  };
  const gain = dot(toOurs, add(descent, best.descent));
  if (nearOurs !== undefined) {
    const quick = await byOurs();
    // Only a difference that chi-squared hardly shows may lie in the null space.
    if (standard.byOursAlone || quick.error <= nearOurs || quick.overall > nearOurs / 2) return quick;
  } else if (mask.cells > 0 && gain > decisive) {
    // The null space cannot add to `overall`, so it has then at most doubled the error. Most of it lies under the mask.
    const quick = await byOurs();
    if (quick.error <= 2 * quick.overall) return quick;
  }

  // Solving for the correction, and not comparing with our maps, also finds an error that they share.
  const least = gain - modes * (NEGLIGIBLE * maxError * level) ** 2;
  const corrected = async (thorough: boolean): Promise<Judgment> => {
    const correction = await stage((checkpoint) =>
      correctionOf(equations, descent, { ...standard, level }, { least, decisive, thorough }, checkpoint),
    );
    return judgedBy(correction, equations, found, standard);
  };
  const exact = await corrected(true);
  if (!mayLackOnlyNoise(exact, toOurs, equations, standard)) return exact;
  const usual = await corrected(false);
  if (usual.doubt === 'interrupted') return usual;
  return usual.verdict === 'passed' ? { ...usual, withNearlyNull: exact.error } : exact;
}

/**
 * The exact maps can hold huge noise in nearly null modes, which our solver and most others never reach. Maps that are
 * far nearer to ours than to those are held to such modes only as they are to a weak color.
 */
function mayLackOnlyNoise(
  { error, overall, visible, masked, mask, meetsTolerance, doubt }: Judgment,
  toOurs: Float64Array,
  { coverage }: NormalEquations,
  standard: Standard,
): boolean {
  const { maxError } = standard;
  if (doubt === 'interrupted' || !mask.allowed || !meetsTolerance) return false;
  if (error <= maxError || Math.max(overall, WEAK_SHARE * error) > maxError) return false;
  const [fromOurs, fromExact] = [toOurs, visible].map((difference) =>
    norm(colorsOver(difference, judgedCells(coverage, masked), standard).flat().map(rms)),
  );
  return fromOurs < fromExact / 2;
}
