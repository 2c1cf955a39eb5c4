// From a problem and maps to a judgment, whichever way the problem was made.
import type { BinMatrix } from '../../engine/mapmaking/colors.js';
import type { Monitor } from '../../engine/pacing.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { colorNoise } from '../error/colors.js';
import { judgedPixels } from '../error/depth.js';
import type { StatedNoise } from '../error/fit.js';
import type { Progress } from '../error/measure.js';
import type { Problem } from '../error/problem.js';
import { settle, type Memory, type Settled, type SettleOptions } from '../error/settle.js';
import { rescaled, type Targets } from '../model/targets.js';
import { DEFAULT_MAX_ERROR } from './constants.js';
import type { StatedCovariance } from './covariance-file.js';
import { drawsFor } from './covariance.js';
import { judge, type Judgment, type Standard } from './judge.js';
import { maskingOf, withMask, withoutFills } from './masks.js';
import type { CheckResult } from './result.js';

export interface Limits extends Monitor {
  /** The largest error that passes, over the noise. Default 0.3. */
  readonly maxError?: number;
  /** A relative residual that maps without a mask must meet too. Default: the scenario's, if it states one. */
  readonly tolerance?: number;
  /** Zero or NaN where the maps are masked: one map for all, one for each bin, or one for each map. */
  readonly mask?: Float64Array;
  /** The maps are of Q and U alone, and are judged beside our I. */
  readonly lacksI?: boolean;
  /** Error bars to judge too. */
  readonly covariance?: StatedCovariance;
}

/** The solver takes each map of `solveFor` in a unit of its own. */
export interface Units {
  /** Absent for bins. */
  readonly names?: readonly string[];
  readonly toSolver: (maps: Float64Array) => Float64Array;
  readonly toUser: (maps: Float64Array) => Float64Array;
}

export interface CheckMemory extends Memory {
  judging: Progress;
}

export interface Assessment {
  readonly problem: Problem;
  readonly best: Settled;
  /** How `best` was found, for doing the same to another problem. */
  readonly settling: SettleOptions;
  readonly units: Units;
  /** The maps of `best`. */
  readonly ours: Float64Array;
  readonly standard: Standard;
  /** The maps as they were judged, in the solver's units, with NaN for every kind of mask. */
  readonly maps: Float64Array;
  readonly fills: readonly number[];
  readonly lacksI?: boolean;
  readonly judgment: Judgment;
  readonly allowance?: CheckResult['allowance'];
}

interface AssessOptions extends Limits {
  readonly colors: BinMatrix;
  readonly noise: StatedNoise;
  readonly targets?: Targets;
  readonly memory?: Partial<CheckMemory>;
}

export async function assess(
  { scenario: { nside, solveFor, solver, seed }, statesTolerance }: Experiment,
  problem: Problem,
  given: Float64Array,
  { maxError: limit = DEFAULT_MAX_ERROR, memory = {}, ...options }: AssessOptions,
): Promise<Assessment> {
  const [{ coverage }, { colors, noise, targets, lacksI, covariance, onProgress, abort }] = [problem, options];
  const tolerance = options.tolerance ?? (statesTolerance ? solver.tolerance : undefined);
  const settling = { ...solver, colors, noise, seed, onProgress, abort, overallOnly: true };
  const draws = covariance && drawsFor(judgedPixels(coverage).length);
  const best = await settle(problem, { ...settling, overallOnly: !lacksI && !covariance, draws, memory });
  const ours = best.solutions[0].maps;
  const units: Units = {
    names: solveFor && targets?.names,
    toSolver: (maps) => (targets ? rescaled(maps, targets, nside, 1) : maps),
    toUser: (maps) => (targets ? rescaled(maps, targets, nside, -1) : maps),
  };
  // A solve that was cut short may leave a misfit that is not in the data.
  const fit = best.settled || best.fit.fits ? best.fit : { ...best.fit, degreesOfFreedom: 0, fits: true };
  const judged = async (stated: Float64Array, fills: number[], progress?: Progress): Promise<Assessment> => {
    onProgress?.('Judging the maps');
    const maps = units.toSolver(stated);
    const masking = maskingOf(maps, problem);
    const pixels = judgedPixels(coverage, masking.mask.allowed ? masking.masked : undefined);
    const standard = {
      ...best,
      fit,
      noise: colorNoise(best.draws, { colors, coverage, pixels }),
      limit,
      tolerance,
      abort,
    };
    const judgment = await judge(problem, maps, ours, standard, { masking, memory: progress });
    return { problem, best, settling, units, ours, standard, maps, fills, lacksI, judgment };
  };
  const whole = lacksI ? units.toUser(ours).map((value, i) => (3 * i < given.length ? value : given[i])) : given;
  const stated = withMask(whole, options.mask);
  const { maps, fills } = withoutFills(stated, coverage.hits);
  const assessed = await judged(maps, fills, abort?.aborted ? undefined : (memory.judging ??= {}));
  if (fills.length === 0 || assessed.judgment.mask.allowed) return assessed;
  // A test sky may be exactly 0 or 1.
  const literal = await judged(stated, []);
  return literal.judgment.verdict === 'passed' ? literal : assessed;
}
