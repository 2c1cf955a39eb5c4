// From a problem and maps to a result, whichever way the problem was made.
import { STOKES } from '../../engine/constants.js';
import type { BinMatrix } from '../../engine/mapmaking/colors.js';
import type { Monitor } from '../../engine/pacing.js';
import { pixelToAngles } from '../../engine/sphere/healpix.js';
import { norm, picked, rootMeanSquare, subtract, sum } from '../../engine/vectors.js';
import { packMap } from '../../harness/results/packed-map.js';
import { COLORS_JUDGED, convergenceOf, header, WEAK_SHARE } from '../../harness/results/result.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { finite } from '../../properties/measurement.js';
import { colorFigures, colorNoise, evenedColors, type ColorFigures } from '../error/colors.js';
import { judgedPixels } from '../error/depth.js';
import type { StatedNoise } from '../error/fit.js';
import { maskedValues, type Progress } from '../error/measure.js';
import type { Problem } from '../error/problem.js';
import { settle, type Memory, type Settled } from '../error/settle.js';
import { DEFAULT_MAX_ERROR } from './constants.js';
import { judge, type Judgment, type Standard } from './judge.js';
import { summarizeMask, withMask, withoutFills } from './masks.js';
import type { CheckResult, ColorError } from './result.js';

export interface Limits extends Monitor {
  /** The largest error that passes, over the noise. Default 0.3. */
  readonly maxError?: number;
  /** A relative residual that maps without a mask must meet too. Default: the scenario's, if it states one. */
  readonly tolerance?: number;
  /** Zero or NaN where the maps are masked: one map for all, one for each bin, or one for each map. */
  readonly mask?: Float64Array;
  /** The maps are of Q and U alone, and are judged beside our I. */
  readonly lacksI?: boolean;
}

export interface CheckMemory extends Memory {
  judging: Progress;
}

export interface Assessment {
  readonly problem: Problem;
  readonly best: Settled;
  /** The maps of `best`. */
  readonly ours: Float64Array;
  readonly standard: Standard;
  /** The maps as they were judged, with NaN for every kind of mask. */
  readonly maps: Float64Array;
  readonly fills: readonly number[];
  readonly lacksI?: boolean;
  readonly judgment: Judgment;
  readonly allowance?: CheckResult['allowance'];
}

export async function assess(
  { scenario: { solver, seed }, statesTolerance }: Experiment,
  problem: Problem,
  given: Float64Array,
  {
    maxError: limit = DEFAULT_MAX_ERROR,
    mask,
    memory = {},
    ...options
  }: Limits & { colors: BinMatrix; noise: StatedNoise; memory?: Partial<CheckMemory> },
): Promise<Assessment> {
  const { coverage } = problem;
  const tolerance = options.tolerance ?? (statesTolerance ? solver.tolerance : undefined);
  const best = await settle(problem, { ...options, ...solver, seed, overallOnly: !options.lacksI, memory });
  const ours = best.solutions[0].maps;
  // A solve that was cut short may leave a misfit that is not in the data.
  const fit = best.settled || best.fit.fits ? best.fit : { ...best.fit, degreesOfFreedom: 0, fits: true };
  const judged = async (maps: Float64Array, fills: number[], progress?: Progress): Promise<Assessment> => {
    options.onProgress?.('Judging the maps');
    const masked = maskedValues(maps, problem);
    const pixels = judgedPixels(coverage, summarizeMask(masked, coverage).allowed ? masked : undefined);
    const noise = colorNoise(best.draws, { colors: best.colors, coverage, pixels });
    const standard = { ...best, fit, noise, limit, tolerance, abort: options.abort };
    return {
      problem,
      best,
      ours,
      standard,
      maps,
      fills,
      lacksI: options.lacksI,
      judgment: await judge(problem, maps, ours, standard, { memory: progress }),
    };
  };
  const stated = withMask(
    options.lacksI ? given.map((value, i) => (3 * i < given.length ? ours[i] : value)) : given,
    mask,
  );
  const { maps, fills } = withoutFills(stated, coverage.hits);
  const assessed = await judged(maps, fills, options.abort?.aborted ? undefined : (memory.judging ??= {}));
  if (fills.length === 0 || assessed.judgment.mask.allowed) return assessed;
  // A test sky may be exactly 0 or 1.
  const literal = await judged(stated, []);
  return literal.judgment.verdict === 'passed' ? literal : assessed;
}

/** A difference is in the null space if the data can see less than this share of it. */
const INVISIBLE = 0.01;

export function resultOf({ scenario }: Experiment, engine: string, assessed: Assessment): CheckResult {
  const { best, ours, standard, fills, judgment, allowance } = assessed;
  const { verdict, doubt, masked, visible, view, colors, bounds } = judgment;
  const { chiSquared, degreesOfFreedom, fits } = standard.fit;
  const unmasked = (values: Float64Array): number => norm(values.filter((_, i) => masked[i] === 0));
  const fromOurs = subtract(judgment.filled, ours);
  const [difference, size] = [unmasked(fromOurs), unmasked(ours) || 1];
  const hidden = colorFigures(
    subtract(fromOurs, visible),
    view,
    colors.map(({ noise }) => noise),
  );
  const unjudged = Math.max(...hidden.map(({ overNoise }) => overNoise));
  return {
    ...header('check'),
    verdict,
    doubt,
    scenario,
    engine,
    error: {
      value: finite(judgment.value),
      bounds: [finite(bounds[0]), finite(bounds[1])],
      limit: standard.limit,
      overall: finite(judgment.overall),
      unjudged: finite(unjudged),
    },
    residual: finite(judgment.residual),
    tolerance: standard.tolerance ?? scenario.solver.tolerance,
    toleranceMet: standard.tolerance !== undefined && judgment.mask.cells === 0 ? judgment.meetsTolerance : undefined,
    fit: {
      chiSquared: finite(chiSquared),
      degreesOfFreedom: Math.round(degreesOfFreedom),
      fits,
      noiseFree: scenario.noise.sigma === 0,
      noiseLevel: standard.level / standard.statedLevel,
      noiseUnknown: !standard.levelKnown || undefined,
    },
    mask: { ...judgment.mask, fills: [...fills] },
    allowance,
    diagnosis: [],
    ours: convergenceOf(best.solutions[0]),
    difference: finite(difference / size),
    visibleDifference: finite(unmasked(visible) / size),
    nullSpaceOnly: verdict === 'passed' && !allowance && unjudged > 1 && unmasked(visible) < INVISIBLE * difference,
    colorErrors: colorErrors(scenario.nside, assessed).filter(({ stokes }) => !assessed.lacksI || stokes !== 'I'),
  };
}

/** The report has room for so many pictures. */
const MAPS_KEPT = 3;

/** Each rms is weighted by the pixels' depth. */
function colorErrors(nside: number, { ours, judgment: { colors, view } }: Assessment): ColorError[] {
  const depths = picked(view.coverage.depth, view.pixels);
  const [typical, right] = [Math.sqrt(sum(depths) / depths.length) || 1, evenedColors(ours, view)];
  const rank = ({ color, overNoise }: ColorFigures): number => (color < COLORS_JUDGED ? 1 : WEAK_SHARE) * overNoise;
  const mostOff = colors.toSorted((a, b) => rank(b) - rank(a)).slice(0, depths.length > 0 ? MAPS_KEPT : 0);
  return colors.map((entry, c) => {
    const { color, stokes, overPixels, overNoise, noise, worst } = entry;
    const map = new Float64Array(view.coverage.depth.length).fill(NaN);
    view.pixels.forEach((p, i) => (map[p] = (overPixels[i] * noise) / Math.sqrt(depths[i])));
    const pixel = view.pixels[worst] ?? 0;
    const [theta, phi] = pixelToAngles(nside, pixel);
    return {
      color,
      stokes: STOKES[stokes],
      rms: finite(rootMeanSquare(right[c]) / typical),
      errorRms: finite((overNoise * noise) / typical || 0),
      noiseRms: finite(noise / typical),
      overNoise: finite(overNoise),
      judged: color < COLORS_JUDGED,
      worst: { pixel, theta, phi, error: finite(map[pixel] || 0), overNoise: finite(Math.abs(overPixels[worst]) || 0) },
      errorMap: mostOff.includes(entry) ? packMap(nside, map) : undefined,
    };
  });
}
