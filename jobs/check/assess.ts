// From equations and maps to a verdict, whichever way the equations were made.
import type { SolveOptions } from '../../engine/mapmaking/mapmaker.js';
import { norm, subtract } from '../../engine/vectors.js';
import { convergenceOf, header } from '../../harness/results/result.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { finite } from '../../properties/measurement.js';
import { bestFit } from './best-fit.js';
import { DEFAULT_MAX_ERROR } from './constants.js';
import { judge, type Judgment, type Standard } from './judge.js';
import { colorErrors, colorsOver } from './locate.js';
import { judgedCells, withMask, withoutFills } from './masks.js';
import type { NormalEquations, Settled } from './normal-equations.js';
import type { Allowance, CheckResult } from './result.js';
import { savedStages, unsaved } from './stages.js';
import { COLORS_JUDGED } from './verdict.js';

export interface Limits extends Pick<SolveOptions, 'onProgress' | 'abort' | 'checkpoint'> {
  /** The largest error that passes, over the noise. Default 0.3. */
  readonly maxError?: number;
  /** A relative residual that maps without a mask must meet too. Default: the scenario's, if it states one. */
  readonly tolerance?: number;
  /** Zero or NaN where the maps are masked: one map for all, one for each bin, or one for each map. */
  readonly mask?: Float64Array;
  /** The maps are of Q and U alone, and are judged beside our I. */
  readonly lacksI?: boolean;
}

export interface Assessment {
  readonly standard: Standard;
  readonly ours: Settled;
  /** The maps as they were judged, with NaN for every kind of mask. */
  readonly maps: Float64Array;
  readonly fills: readonly number[];
  readonly judgment: Judgment;
  readonly allowance?: Allowance;
}

export async function assess(
  experiment: Experiment,
  equations: NormalEquations,
  given: Float64Array,
  instrument: Pick<Standard, 'colors' | 'beams'>,
  { maxError = DEFAULT_MAX_ERROR, mask, onProgress, abort, checkpoint, ...limits }: Limits,
): Promise<Assessment> {
  const { solver, noise, seed } = experiment.scenario;
  const tolerance = limits.tolerance ?? (experiment.statesTolerance ? solver.tolerance : undefined);
  const kind = { noiseFree: noise.sigma === 0, hasPrior: solver.priorRms !== undefined, seed };
  const stage = checkpoint ? savedStages(checkpoint, abort) : unsaved;
  const { ours, yardstick, fit } = await bestFit(equations, instrument.colors, kind, stage);
  const noiseCells = judgedCells(equations.coverage);
  const standard = {
    ...instrument,
    yardstick,
    noiseCells,
    fit,
    level: fit.level,
    maxError,
    tolerance,
    onProgress,
    abort,
  };
  const judged = async (maps: Float64Array, fills: number[]): Promise<Assessment> => {
    onProgress?.('Judging the maps');
    return {
      standard,
      ours,
      maps,
      fills,
      judgment: await judge(equations, maps, ours.maps, standard, stage),
    };
  };
  const whole = limits.lacksI ? given.map((value, i) => (3 * i < given.length ? ours.maps[i] : value)) : given;
  const stated = withMask(whole, mask);
  const { maps, fills } = withoutFills(stated, equations.coverage.hits);
  const assessed = await judged(maps, fills);
  if (fills.length === 0 || assessed.judgment.mask.allowed) return assessed;
  // A test sky may be exactly 0 or 1.
  const literal = await judged(stated, []);
  return literal.judgment.verdict === 'passed' ? literal : assessed;
}

/** A difference is in the null space if the data can see less than this share of it. */
const INVISIBLE = 0.01;

export function resultOf(
  { scenario }: Experiment,
  engine: string,
  { coverage }: NormalEquations,
  { standard, ours, fills, judgment, allowance }: Assessment,
): CheckResult {
  const { verdict, doubt, masked, visible, fit } = judgment;
  const unmasked = (values: Float64Array): number => norm(values.filter((_, i) => masked[i] === 0));
  const [difference, size] = [unmasked(subtract(judgment.filled, ours.maps)), unmasked(ours.maps) || 1];
  const differs = difference > judgment.colors[0].noiseRms * Math.sqrt(masked.length);
  const ourColors = colorsOver(ours.maps, judgedCells(coverage, masked), standard);
  return {
    ...header('check'),
    verdict,
    doubt,
    scenario,
    engine,
    error: {
      value: finite(judgment.error),
      limit: standard.maxError,
      overall: finite(judgment.overall),
      withNearlyNull: judgment.withNearlyNull,
    },
    residual: finite(judgment.residual),
    tolerance: standard.tolerance ?? scenario.solver.tolerance,
    toleranceMet: standard.tolerance !== undefined && judgment.mask.cells === 0 ? judgment.meetsTolerance : undefined,
    fit: {
      chiSquared: finite(fit.chiSquared),
      degreesOfFreedom: fit.degreesOfFreedom,
      fits: fit.fits,
      noiseFree: standard.yardstick.noiseFree,
      noiseLevel: fit.level / fit.statedLevel,
    },
    mask: { ...judgment.mask, fills: [...fills] },
    allowance,
    missingCells: masked.filter((isMasked, i) => isMasked && coverage.seen[i % coverage.seen.length] > 0).length,
    unjudgedCells: 0,
    diagnosis: [],
    ours: convergenceOf(ours),
    difference: finite(difference / size),
    visibleDifference: finite(unmasked(visible) / size),
    nullSpaceOnly: verdict === 'passed' && !allowance && differs && unmasked(visible) < INVISIBLE * difference,
    colorErrors: colorErrors(scenario.nside, judgment.colors, ourColors, COLORS_JUDGED),
  };
}
