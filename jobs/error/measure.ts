// The error of maps in units of their noise, between proven bounds. jobs/check/README.md has the definition and the proof.
import { DAMPING } from '../../engine/constants.js';
import type { BinMatrix } from '../../engine/mapmaking/colors.js';
import type { Side } from '../../engine/mapmaking/solver.js';
import { add, dot, product, rootMeanSquare, scale, split, subtract, sum } from '../../engine/vectors.js';
import { COLORS_JUDGED, ONE_PIXEL, WEAK_SHARE } from '../../harness/results/result.js';
import { colorFigures, evenedColors, type ColorFigures, type View } from './colors.js';
import { judgedPixels } from './depth.js';
import { dampedSide, solveDamped, withoutMean, type Problem } from './problem.js';

/** What simulated noise says of a problem. */
export interface Yardstick {
  readonly colors: BinMatrix;
  /** Of each evened color, at the observation's sigma. */
  readonly noise: readonly number[];
  /** How many modes the data determine. */
  readonly modes: number;
  /** The noise that counts, as a multiple of the observation's sigma. */
  readonly level: number;
}

/** How far the bounds are narrowed. They must lie on one side of `limit`, unless the solver can do no more. */
export interface Aim {
  readonly limit: number;
  /** Over the limit, the first measure must be known to this share of the error. Without it, any sign of that will do. */
  readonly sharpness?: number;
  /** Leaves out the measures of the colors. */
  readonly overallOnly?: boolean;
  /** The work so far, as plain data. */
  readonly memory?: Progress;
}

export interface Progress {
  fill?: Side['memory'] & { goal: number };
  correction?: Side['memory'] & { goal: number };
}

export interface MapError {
  /** The largest of the measures, and bounds on it. */
  readonly value: number;
  readonly bounds: readonly [low: number, high: number];
  /** The first measure: the root of chi-squared's excess, for each mode. */
  readonly overall: number;
  readonly colors: readonly ColorFigures[];
  readonly view: View;
  /** The maps with their masked cells fitted, their `b - M^-1 s`, and the part of their error that counts. */
  readonly filled: Float64Array;
  readonly descent: Float64Array;
  readonly visible: Float64Array;
  /** A better fit of the masked cells might yet bring the error under the limit. */
  readonly restsOnMask: boolean;
}

/** A figure, and the most that it can change for each unit of residual that the solves have left. */
interface Measure {
  readonly value: number;
  readonly reach: number;
}

/** Between two looks at the error, the residual falls by a factor in this range. A look costs about two iterations. */
const [LEAST_FALL, MOST_FALL] = [2, 30];

/**
 * Masked cells get this share of the damping. They must follow modes of the kept cells that are far too weak to be
 * judged: with 100 times as much, exact maps of a patch of 3 degrees fail.
 */
const FILL_DAMPING = 1e-4;

/**
 * Even that holds back a fit to maps that are full of all but null modes. With noise in modes down to 1e-12 of a pixel's
 * weight, it leaves `ln(1e4)` times the chi-squared that the damping adds. No maps fail for so much.
 */
const HELD_BACK = Math.log(1e4);

/** The first fit of masked cells cuts their residual by this factor, unless it is that far under the limit already. */
const FIRST_FIT = 1e-3;

/**
 * `maps` have NaN where they are masked. Those cells are fitted, starting from `guess`. Any fit under which the maps
 * pass will do, so only the lower bound allows for a better one.
 */
export async function measureError(
  problem: Problem,
  maps: Float64Array,
  guess: Float64Array,
  yardstick: Yardstick,
  aim: Aim,
): Promise<MapError> {
  const { coverage } = problem;
  const { limit, memory = {} } = aim;
  const masked = maskedValues(maps, problem);
  const view = { colors: yardstick.colors, coverage, pixels: judgedPixels(coverage, masked) };
  const own = { ...yardstick, modes: Math.max(1, Math.min(yardstick.modes, unknownsOf(problem) - sum(masked))) };
  const start = startOfFill(maps, masked, guess, view);
  const { descent } = await problem.misfit(start);
  const loose = { ...coverage, weight: scale(coverage.weight, FILL_DAMPING) };
  const atLimit = limit * own.level * Math.sqrt(own.modes / FILL_DAMPING);
  const fill = (memory.fill ??= { goal: FIRST_FIT * Math.max(atLimit, dampedSide(loose, descent, 0, masked).size) });
  for (; ; memory.correction = undefined) {
    const fit = masked.includes(1)
      ? await solveDamped(problem, dampedSide(loose, descent, fill.goal, masked), fill)
      : undefined;
    const filled = fit ? add(start, fit.maps) : start;
    const left = { fill: fit?.left ?? 0, mayShrink: fit?.stopReason === 'converged' };
    const misfit = fit ? (await problem.misfit(filled)).descent : descent;
    const { error, fillGoal } = await corrected(problem, misfit, view, own, { ...aim, memory }, left);
    if (fillGoal !== undefined) {
      fill.goal = fillGoal;
      continue;
    }
    const strain = fit ? DAMPING * dot(fit.maps, product(fit.maps, loose.weight)) : 0;
    const low = Math.max(0, error.bounds[0] - Math.sqrt((HELD_BACK * strain) / own.modes) / own.level);
    const restsOnMask = error.restsOnMask || (low <= limit && error.bounds[0] > limit);
    return { ...error, bounds: [low, error.bounds[1]], restsOnMask, view, filled, descent: misfit };
  }
}

/** The error by the damped correction of maps with that `descent`, and a `fillGoal` if their fit must go on first. */
async function corrected(
  problem: Problem,
  descent: Float64Array,
  view: View,
  { modes, level, noise }: Yardstick,
  aim: Aim & { memory: Progress },
  { fill, mayShrink }: { fill: number; mayShrink: boolean },
): Promise<{ error: Omit<MapError, 'view' | 'filled' | 'descent'>; fillGoal?: number }> {
  const { coverage, mean } = problem;
  const { limit, sharpness, overallOnly, memory } = aim;
  const { shift, rest } = withoutMean(mean, descent);
  // The mean counts by its own noise where that is the greater.
  const meanShare =
    1 / Math.hypot(1, (rootMeanSquare(evenedColors(mean.sky, view)[0]) * Math.sqrt(mean.variance)) / noise[0]);
  // Even where the bounds need no step, the figures do.
  const correction = (memory.correction ??= { goal: dampedSide(coverage, rest, 0).size / MOST_FALL });
  for (;;) {
    const { maps, left, stopReason } = await solveDamped(
      problem,
      dampedSide(coverage, rest, correction.goal),
      correction,
    );
    const colors = colorFigures(
      add(scale(maps, -1), mean.sky, -meanShare * shift),
      view,
      noise.map((own) => own * level),
    );
    const excess = Math.max(0, dot(maps, rest) + shift * dot(mean.sky, descent));
    const measures = [
      { value: Math.sqrt(excess / modes) / level, reach: (DAMPING * modes) ** -0.5 / level },
      ...(overallOnly || view.pixels.length === 0 ? [] : colors.flatMap((own) => colorMeasures(own, level))),
    ];
    const [low, value, high] = [-left - fill, 0, left].map((residual) =>
      Math.max(0, ...measures.map((own) => own.value + own.reach * residual)),
    );
    // Over the limit, the fit of the masked cells may use half of the room, and the correction has the rest.
    const needed = room(measures, aim);
    const restsOnMask = value > limit && fill > needed / 2;
    const goal = value > limit && !restsOnMask ? needed - fill : needed;
    const spent =
      stopReason !== 'converged' || left === 0 || left <= goal || (value > limit && sharpness === undefined);
    if (spent || (restsOnMask && mayShrink)) {
      const visible = add(scale(maps, -1), mean.sky, -shift);
      const error = { value, bounds: [low, high] as const, overall: measures[0].value, colors, visible, restsOnMask };
      return { error, fillGoal: restsOnMask && mayShrink ? tighter(fill, needed / 4) : undefined };
    }
    correction.goal = tighter(left, goal);
  }
}

/** What is left to find, `e`, is at most `1 / DAMPING` times the residual in all the evened colors together. */
function colorMeasures({ color, overPixels, overNoise, worst, noise }: ColorFigures, level: number): Measure[] {
  // The second term is what an unfinished fit of masked cells can do to the mean.
  const reach = (spread: number): number => 1 / (DAMPING * noise * spread) + DAMPING ** -0.5 / level;
  const rms = { value: overNoise, reach: reach(Math.sqrt(overPixels.length)) };
  if (color >= COLORS_JUDGED) return [{ value: WEAK_SHARE * rms.value, reach: WEAK_SHARE * rms.reach }];
  return [rms, { value: Math.abs(overPixels[worst]) / ONE_PIXEL, reach: reach(ONE_PIXEL) }];
}

/** The largest residual with which these figures would meet the aim. */
function room(measures: readonly Measure[], { limit, sharpness = Infinity }: Aim): number {
  const value = Math.max(...measures.map((own) => own.value));
  if (value <= limit) return Math.min(...measures.map((own) => (limit - own.value) / own.reach));
  const toFail = Math.max(...measures.map((own) => (own.value - limit) / own.reach));
  return Math.min(toFail, (sharpness * value) / measures[0].reach);
}

function tighter(left: number, wanted: number): number {
  return Math.min(left / LEAST_FALL, Math.max(left / MOST_FALL, wanted));
}

/** The maps, and in their masked cells the guess, moved by the mean difference of each map from it. */
export function startOfFill(maps: Float64Array, masked: Float64Array, guess: Float64Array, view: View): Float64Array {
  const offsets = meansOf(subtract(maps, guess), view);
  return maps.map((value, i) =>
    masked[i] ? guess[i] + offsets[Math.floor(i / view.coverage.depth.length)] : Number.isFinite(value) ? value : 0,
  );
}

/** Of each map, over the judged pixels and weighted by their depth. */
function meansOf(signal: Float64Array, { coverage: { depth }, pixels }: View): number[] {
  const total = sum(pixels.map((p) => depth[p]));
  return split(signal, signal.length / depth.length).map(
    (map) => sum(pixels.map((p) => depth[p] * map[p] || 0)) / total || 0,
  );
}

/** 1 for each value of the signal that is masked though the data touch it. */
export function maskedValues(maps: Float64Array, { coverage: { hits } }: Pick<Problem, 'coverage'>): Float64Array {
  const masked = new Float64Array(maps.length);
  for (let i = 0; i < maps.length; i++) if (!Number.isFinite(maps[i]) && hits[i % hits.length] > 0) masked[i] = 1;
  return masked;
}

/** The values of the signal that the data touch. */
export function unknownsOf({ b, coverage: { hits } }: Problem): number {
  return (sum(hits.map(Math.sign)) * b.length) / hits.length;
}
