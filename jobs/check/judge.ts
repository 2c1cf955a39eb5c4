// From the error of maps to a verdict.
import type { Levels } from '../error/fit.js';
import { measureError, unknownsOf, type Aim, type MapError, type Yardstick } from '../error/measure.js';
import { relativeResidual, type Problem } from '../error/problem.js';
import { maskingOf, type Masking } from './masks.js';
import type { CheckResult } from './result.js';

/** What stays the same under every reading of the data and the maps. */
export interface Standard extends Yardstick, Levels {
  /** False if our own solve ended too soon. The noise is then known too badly for any maps to pass. */
  readonly settled: boolean;
  /** The largest error that passes, over the noise. */
  readonly limit: number;
  /** A relative residual that maps without a mask must meet too. */
  readonly tolerance?: number;
  readonly abort?: AbortSignal;
}

export interface Judgment extends MapError, Masking, Pick<CheckResult, 'verdict' | 'doubt' | 'residual'> {
  readonly meetsTolerance: boolean;
}

/** The figures of maps that fail are solved for to a residual of about 1e-4, which is enough for their pictures. */
const SHARPNESS = 0.01;

/** `maps` have NaN where they are masked. The fit of those cells starts from `ours`. */
export async function judge(
  problem: Problem,
  maps: Float64Array,
  ours: Float64Array,
  standard: Standard,
  { masking: { masked, mask } = maskingOf(maps, problem), ...aim }: Omit<Aim, 'limit'> & { masking?: Masking } = {},
): Promise<Judgment> {
  const { limit, settled, fit, levelKnown, tolerance = Infinity } = standard;
  const yardstick = settled ? standard : { ...standard, modes: unknownsOf(problem) };
  const overallOnly = !settled || !mask.allowed;
  const error = await measureError(problem, maps, ours, yardstick, {
    limit,
    sharpness: SHARPNESS,
    overallOnly,
    ...aim,
  });
  const [low, high] = [error.bounds[0], overallOnly ? Infinity : error.bounds[1]];
  const residual = relativeResidual(problem, error.descent);
  const meetsTolerance = mask.cells > 0 || residual <= tolerance + problem.rounding;

  const outcome = (): Pick<Judgment, 'verdict' | 'doubt'> => {
    if (!mask.allowed || !meetsTolerance) return { verdict: 'failed' };
    if (high <= limit) return levelKnown ? { verdict: 'passed' } : { verdict: 'undecided', doubt: 'noise-level' };
    if (standard.abort?.aborted) return { verdict: 'undecided', doubt: 'interrupted' };
    if (low <= limit) return { verdict: 'undecided', doubt: settled && error.restsOnMask ? 'mask' : 'unsettled' };
    // The noise may be larger than the level that it was taken at.
    const mayBe = !fit.fits
      ? Math.sqrt(fit.chiSquared / fit.degreesOfFreedom)
      : levelKnown || fit.quieter
        ? 1
        : Infinity;
    return error.value <= limit * mayBe ? { verdict: 'undecided', doubt: 'noise-level' } : { verdict: 'failed' };
  };
  return { ...error, bounds: [low, high], ...outcome(), residual, meetsTolerance, masked, mask };
}
