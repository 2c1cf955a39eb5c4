// Our own maps of the data, solved until their error is proved small, and the noise that errors are measured in.
import { DAMPING } from '../../engine/constants.js';
import type { BinMatrix } from '../../engine/mapmaking/colors.js';
import type { Solution } from '../../engine/mapmaking/conjugate-gradients.js';
import type { Checkpoint, SolveOptions } from '../../engine/mapmaking/mapmaker.js';
import type { Draw } from '../../engine/mapmaking/normal-equations.js';
import type { Side } from '../../engine/mapmaking/solver.js';
import { randomStream, type Random } from '../../engine/random.js';
import { add, dot, range, sum } from '../../engine/vectors.js';
import { SETTLED_ERROR } from '../../harness/results/result.js';
import { colorNoise } from './colors.js';
import { judgedPixels } from './depth.js';
import { levelsOf, type Levels, type NoiseBudget, type StatedNoise } from './fit.js';
import { measureError, type Aim, type MapError, type Progress, type Yardstick } from './measure.js';
import { dampedSide, relativeResidual, withoutMean, type Problem } from './problem.js';

export interface SettleOptions extends Pick<SolveOptions, 'tolerance' | 'priorRms' | 'onProgress' | 'abort'> {
  readonly colors: BinMatrix;
  readonly seed: number;
  readonly noise: StatedNoise;
  /** Further right sides, which get as many iterations as the data. */
  readonly others?: readonly Float64Array[];
  /** Draws of noise alone to solve as the data are. Default: by the size of the problem. */
  readonly draws?: number;
  /** Asks only that chi-squared has settled. */
  readonly overallOnly?: boolean;
  readonly memory?: Memory;
}

/** The work so far, as plain data. */
export interface Memory {
  settling?: Settling;
}

interface Settling {
  readonly sides: NonNullable<Side['memory']>[];
  drawGoal: number;
  readonly leastIterations: number;
  readonly error: Progress;
  readonly history: [iteration: number, error: number][];
}

export interface Settled extends Yardstick, Levels {
  /** Of the data, and then of the other right sides. */
  readonly solutions: Solution[];
  readonly noiseAlone: readonly Solution[];
  readonly error: MapError;
  readonly errorHistory: Settling['history'];
  /** Whether the noise is solved and the error proved small, whatever the residual. */
  readonly settled: boolean;
  /** Damped maps of the observation's noise. */
  readonly draws: readonly Float64Array[];
  readonly budget: NoiseBudget;
}

/** The draws are solved until each color's noise is proved right to this share. They are then far better than that. */
const DRAW_ERROR = 0.1;
/** A first guess at the least noise of an evened color. Bins that share their peaks make it less than 1. */
const LEAST_COLOR_NOISE = 0.5;
/** Maps that have not settled get this many times the iterations. A proof costs about half as many as they took. */
const GROWTH = 1.5;

export async function settle(problem: Problem, options: SettleOptions): Promise<Settled> {
  const { coverage, mean, b } = problem;
  const { colors, others = [], overallOnly, tolerance, abort, memory = {} } = options;
  const view = { colors, coverage, pixels: judgedPixels(coverage) };
  const [dampedCount, plainCount] = drawCounts(view.pixels.length, problem.rows);
  const drawn = await drawNoise(problem, Math.max(dampedCount, options.draws ?? 0), options);
  const plain = [b, ...others, ...drawn.slice(0, options.draws ?? plainCount).map((draw) => draw.b)];
  const damped = drawn.slice(0, dampedCount).map((draw) => withoutMean(mean, draw.b).rest);
  const drawGoal = (noise: number): number => DRAW_ERROR * DAMPING * noise * Math.sqrt(view.pixels.length || 1);
  const state: Settling = (memory.settling ??= {
    sides: [...damped, ...plain].map(() => ({})),
    drawGoal: drawGoal(LEAST_COLOR_NOISE),
    leastIterations: 0,
    error: {},
    history: [],
  });
  // Noise is in every mode, so its damped solves show how many iterations the weak ones take.
  const outlasts = (iterations: number, from: number, to: number): boolean =>
    state.sides.slice(from, to).every((side) => side.state?.ended && iterations >= side.state.history.length - 1);
  const ready = (iterations: number): boolean =>
    iterations >= state.leastIterations && outlasts(iterations, 0, dampedCount);
  const likeData = {
    ready: (iterations: number) => outlasts(iterations, dampedCount, dampedCount + 1),
    tolerance: Infinity,
  };

  for (;;) {
    const sides = [
      ...damped.map((own) => dampedSide(coverage, own, state.drawGoal)),
      ...plain.map((own, i) => ({ b: own, ...(i > others.length ? likeData : { ready }) })),
    ];
    const solved = await problem.solve(sides.map((side, i) => ({ ...side, memory: state.sides[i] })));
    const dampedSolved = solved.splice(0, dampedCount);
    const draws = dampedSolved.map(({ maps }) => maps);
    const [noise, drawsSolved] = [
      colorNoise(draws, view),
      dampedSolved.every(({ stopReason }) => stopReason === 'converged'),
    ];
    if (drawsSolved && state.drawGoal > drawGoal(Math.min(...noise))) {
      state.drawGoal = drawGoal(Math.min(...noise)) / 2;
      continue;
    }
    const modes = sum(damped.map((own, i) => dot(own, draws[i]))) / dampedCount + Math.sign(mean.variance);
    // The data's own mean comes from their misfit: in `b`, the rounding of a bright sky can exceed its noise.
    const ofData = (await problem.misfit(solved[0].maps)).descent;
    const [ours, ...rest] = solved.map((solution, i) => {
      const pull = i === 0 ? dot(mean.sky, ofData) : dot(mean.sky, plain[i]) - dot(mean.response, solution.maps);
      return { ...solution, maps: add(solution.maps, mean.sky, mean.variance * pull) };
    });
    const noiseAlone = rest.splice(others.length);
    const budget = budgetOf(drawn, noiseAlone);

    options.onProgress?.('Bounding the error');
    const errorAt = (level: number, aim: Omit<Aim, 'limit'>): Promise<MapError> =>
      measureError(problem, ours.maps, ours.maps, { colors, noise, modes, level }, { ...aim, limit: SETTLED_ERROR });
    const { chiSquared, descent } = await problem.misfit(ours.maps);
    const settledAt = async (level: number): Promise<boolean> => isSettled(await errorAt(level, { overallOnly: true }));
    const levels = await levelsOf(problem.spread, chiSquared, budget, options, settledAt);
    const error = await errorAt(levels.level, { overallOnly, memory: state.error });

    const [settled, residual] = [drawsSolved && isSettled(error), relativeResidual(problem, descent)];
    const converged = settled && residual <= tolerance;
    const stagnated = state.sides[dampedCount].state?.ended === 'stagnated';
    const errorHistory: Settling['history'] = [...state.history, [ours.iterations, error.value]];
    if (converged || stagnated || abort?.aborted || !drawsSolved || ours.stopReason !== 'converged') {
      const otherwise = abort?.aborted ? 'interrupted' : stagnated && drawsSolved ? 'stagnated' : 'max-iterations';
      const solutions: Solution[] = [{ ...ours, residual, stopReason: converged ? 'converged' : otherwise }, ...rest];
      return { solutions, noiseAlone, error, errorHistory, settled, draws, budget, colors, noise, modes, ...levels };
    }
    Object.assign(state, {
      leastIterations: Math.floor(GROWTH * ours.iterations) + 1,
      error: {},
      history: errorHistory,
    });
  }
}

export function noiseStream(seed: number, draw: number): Random {
  return randomStream(seed, 'noise test', draw);
}

async function drawNoise(problem: Problem, count: number, { seed, onProgress, abort }: SettleOptions): Promise<Draw[]> {
  const drawn = [];
  for (const i of range(count)) {
    onProgress?.('Drawing noise');
    abort?.throwIfAborted();
    drawn.push(await problem.drawNoise(noiseStream(seed, i)));
  }
  return drawn;
}

/**
 * Draws to solve with damping, for each color's noise, and as the data are, for chi-squared. One weak mode can hold
 * `1 / (4 DAMPING)` pixels' worth of noise, so with under twice as many pixels one draw scatters too much. Few data say little
 * in one draw, and more cost them nothing. The counts fill the fast engine's passes, beside two right sides.
 */
function drawCounts(pixels: number, rows: number): [damped: number, plain: number] {
  return rows < 3000 ? [7, 7] : 2 * pixels * DAMPING < 1 ? [5, 1] : [1, 1];
}

function budgetOf(drawn: readonly Draw[], solved: readonly Solution[]): NoiseBudget {
  const modes = sum(solved.map(({ maps }, i) => dot(maps, drawn[i].b))) / solved.length;
  return {
    modes,
    freedom: sum(solved.map((_, i) => drawn[i].chiSquared)) / solved.length - modes,
    draws: solved.length,
  };
}

function isSettled({ bounds }: MapError): boolean {
  return bounds[1] <= SETTLED_ERROR;
}

/** The memory of an earlier run or a new one, and the options that save it after each iteration. */
export function remembered<Own extends Memory>({
  checkpoint,
  ...options
}: SolveOptions & { readonly checkpoint?: Checkpoint }): { memory: Partial<Own>; options: SolveOptions } {
  const memory = (checkpoint?.saved ?? {}) as Partial<Own>;
  const onIteration = (iteration: number, residual: number): void => {
    options.onIteration?.(iteration, residual);
    checkpoint?.save(memory);
  };
  return { memory, options: { ...options, onIteration } };
}
