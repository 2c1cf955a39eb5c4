// Solves that go on until the maps have settled: until the solver's error is small beside the noise.
import { setImmediate } from 'node:timers/promises';
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import type { BinMatrix } from '../../engine/mapmaking/colors.js';
import type { Solution } from '../../engine/mapmaking/conjugate-gradients.js';
import type { Mapmaker, SolveOptions, Watcher } from '../../engine/mapmaking/mapmaker.js';
import { drawNoise } from '../../engine/mapmaking/weighting.js';
import { randomStream } from '../../engine/random.js';
import { dot, norm, range, rootMeanSquare, sum } from '../../engine/vectors.js';
import { SETTLED_ERROR } from '../../harness/results/result.js';
import { fitMeter, type NoiseBudget } from './fit.js';
import { colorSampler, distance, noiseOf, record, remainingError, type Track } from './remaining-error.js';
import type { Fit } from './result.js';

export interface SettleOptions extends SolveOptions {
  readonly colors: BinMatrix;
  /** The well-seen cells. */
  readonly seen: Float64Array;
  readonly seed: number;
  /** Draws of pure noise to solve beside the right sides. They give each color's noise. Default 1. */
  readonly draws?: number;
  /** The draws of an earlier call with the same observation, which are then not solved again. */
  readonly known?: Pick<Settled, 'noise' | 'modes'>;
  /** The data of the first right side. Where they are quieter than stated, their measured noise is the unit of error. */
  readonly tod?: Float64Array;
  /** Whether `tod` is said to have no noise, so that the observation's level is only nominal. */
  readonly noiseFree?: boolean;
  /** The unit of error over the stated noise, without `tod`. Default 1. */
  readonly noiseLevel?: number;
  /** Whether a solve may end. Default: once it has settled. Rounding ends any solve. */
  readonly enough?: (progress: Progress) => boolean;
}

/** How far a solve has come. Errors are in the unit of error. */
export interface Progress {
  readonly iteration: number;
  /** What chi-squared has fallen by. */
  readonly fallen: number;
  /** The error that is left, by the worst of its estimates, and how large the maps are so far. */
  readonly left: number;
  readonly size: number;
}

/** For a beam that barely tells colors apart: its maps can rest for long, so only rounding shows that they are done. */
export const untilRounding = (): boolean => false;

export interface SettledSolution extends Solution {
  /** The estimated error over the noise, in the worst of the first colors. Infinite if it is too early to tell. */
  readonly error: number;
  readonly errorHistory: readonly (readonly [iteration: number, error: number])[];
}

export interface Settled {
  readonly solutions: SettledSolution[];
  /** The maps of the noise draws, at the stated level. */
  readonly noise: Solution[];
  /** The modes that the data measure: about the rank of `A`. */
  readonly modes: number;
  readonly noiseLevel: number;
  readonly fit?: Fit;
}

/** A last window that moved the maps by more than this many times the limit is no ground for a forecast. */
const MAX_MOVEMENT = 3;

interface Memory {
  /** The noise draws come first, since the reference engine solves in turn. */
  readonly sides: (Track & { readonly errors: [iteration: number, error: number][]; settled: boolean })[];
  noiseLevel: number;
}

export async function solveSettled(
  mapmaker: Mapmaker,
  observation: Observation,
  rightSides: readonly Float64Array[],
  {
    colors,
    seen,
    seed,
    draws: wanted = 1,
    known,
    tod,
    noiseFree = false,
    noiseLevel = 1,
    enough,
    ...options
  }: SettleOptions,
): Promise<Settled> {
  const { stokes } = dimensionsOf(observation);
  const draws = known ? 0 : wanted;
  const weigh = mapmaker.weighting.apply;
  const noises = [];
  for (const i of range(draws)) {
    options.onProgress?.('Drawing noise');
    await setImmediate();
    options.abort?.throwIfAborted();
    const draw = drawNoise(observation, randomStream(seed, 'noise test', i));
    const weighed = weigh(draw);
    noises.push({ power: dot(draw, weighed), b: await mapmaker.adjoint(weighed) });
  }
  const all = [...noises.map(({ b }) => b), ...rightSides];
  const power = sum(noises.map((own) => own.power)) / draws;
  const meter = tod && draws > 0 ? fitMeter(mapmaker, observation, tod, weigh, noiseFree) : undefined;
  const saved = options.checkpoint?.saved as { memory: Memory; solver: unknown } | undefined;
  const memory = saved?.memory ?? {
    sides: all.map(() => ({ falls: [], snapshots: [], errors: [], settled: false })),
    noiseLevel: meter?.stated ?? noiseLevel,
  };

  const sample = colorSampler(colors, seen, stokes);
  const watched = ({ maps }: Solution): Float64Array[] => sample((i) => maps[i]);
  const knownNoise = known && noiseOf(known.noise.map(watched));
  const drawn = memory.sides.slice(0, draws);
  const noiseAt = (level: number): number[] =>
    (knownNoise ?? noiseOf(drawn.flatMap(({ snapshots }) => snapshots.slice(-1).map(({ maps }) => maps)))).map(
      (rms) => level * rms,
    );
  const modes = (): number => known?.modes ?? sum(drawn.map(({ falls }) => sum(falls))) / draws;
  const budget = (taken: number): NoiseBudget => ({ modes: taken, freedom: power - taken, draws });
  const judge = (side: number): { error: number; left: number; size: number } => {
    const level = side < draws ? 1 : memory.noiseLevel;
    const rest = remainingError(memory.sides[side], noiseAt(level), level ** 2 * modes());
    const left = Math.max(rest.colors, rest.modes, rest.moved / MAX_MOVEMENT);
    return { error: rest.colors * level, left, size: rest.size };
  };

  const watcher: Watcher = {
    tolerances: all.map((_, side) => (side < draws ? Infinity : options.tolerance)),
    async settled(side, iteration, { fall, at, maps }) {
      const own = memory.sides[side];
      record(own, fall, sample(at));
      if (meter && side === draws && !own.settled && judge(side).left <= SETTLED_ERROR) {
        memory.noiseLevel = (await meter.measure(maps(), budget(modes()))).noiseLevel;
      }
      const { error, left, size } = judge(side);
      own.errors.push([iteration, error]);
      const done = enough?.({ iteration, fallen: sum(own.falls), left, size }) ?? left <= SETTLED_ERROR;
      own.settled = done || left <= SETTLED_ERROR;
      // Noise shows how slow the weak modes are. In a sky's maps, the quick fall of its bright part can hide them.
      const early = meter && side >= draws && drawn.some((draw) => !draw.settled || draw.falls.length > iteration);
      return done && !early;
    },
  };
  const { save } = options.checkpoint ?? {};
  const checkpoint = save && { saved: saved?.solver, save: (solver: unknown) => save({ memory, solver }) };
  const solved = await mapmaker.solve(all, { ...options, watcher, checkpoint });

  const noise = known?.noise ?? solved.slice(0, draws);
  const count = known?.modes ?? sum(noise.map(({ maps }, i) => dot(maps, all[i]))) / draws;
  const measured = await meter?.measure(solved[draws].maps, budget(count));
  const level = measured?.noiseLevel ?? noiseLevel;
  const noiseNorm = rootMeanSquare(noise.map(({ maps }) => norm(maps)));
  const solutions = solved.slice(draws).map((solution, i): SettledSolution => {
    const { snapshots, errors, settled } = memory.sides[draws + i];
    const errorHistory = errors
      .filter(([, error]) => error < Infinity)
      .map(([k, error]) => [k, error / level] as const);
    // The answer may be a blend of the last iterates.
    const lag =
      snapshots.length > 0 ? distance(watched(solution), snapshots[snapshots.length - 1].maps, noiseAt(level)) : 0;
    const forecast = Math.hypot((errors.at(-1)?.[1] ?? Infinity) / level, lag);
    // A solve that rounding has ended is left with a residual like white noise, which M scales as it does the noise's.
    const exhausted = !settled && ['converged', 'stagnated'].includes(solution.stopReason);
    const error =
      exhausted || solution.residual === 0
        ? (solution.residual * norm(rightSides[i]) * noiseNorm) / count / level || 0
        : forecast;
    const stopReason = exhausted && error > SETTLED_ERROR ? 'stagnated' : solution.stopReason;
    return { ...solution, stopReason, error, errorHistory };
  });
  return { solutions, noise, modes: count, noiseLevel: level, fit: measured?.fit };
}
