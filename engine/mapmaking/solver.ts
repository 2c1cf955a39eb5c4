// The solver above both engines. Right sides go in step: each has its own iteration, and they share the matrix's passes.
import { setImmediate } from 'node:timers/promises';
import { DAMPING } from '../constants.js';
import type { Monitor } from '../pacing.js';
import { add, chunks, product } from '../vectors.js';
import type { Preconditioner, Solution, StopRule } from './conjugate-gradients.js';
import { answerOf, iterate, review, startOf, type Pausing, type Run, type SolveState } from './stopping.js';

/** A right side, with what sets its solve apart. */
export interface Side {
  readonly b: Float64Array;
  /** In place of the solve's. */
  readonly tolerance?: number;
  /** The solve goes on past its tolerance until this holds. */
  readonly ready?: (iterations: number) => boolean;
  readonly damped?: Damped;
  /** Keeps the solve's state, as plain data. A later call goes on from there, if it asks for more. */
  readonly memory?: { state?: SolveState };
}

/** Makes the matrix `M^-1 + DAMPING D`. The residual `r` is then measured as `D^-1/2 r`. */
export interface Damped {
  /** `D`, for each pixel. Those with none stay 0. */
  readonly weight: Float64Array;
  /** 1 for each value that may move, and 0 for the others. Default: all may. */
  readonly free?: Float64Array;
}

/** `D^-1/2` for each of so many values, and 0 for those that stay. */
export function scalesOf({ weight, free }: Damped, length: number): Float64Array {
  return product(
    free ?? new Float64Array(length).fill(1),
    weight.map((own) => own && own ** -0.5),
  );
}

export interface SolverOptions extends StopRule, Monitor {
  /** Called after each iteration, with the largest running residual; undamped sides with a tolerance come first. */
  readonly onIteration?: (iteration: number, residual: number) => void;
}

/** What an engine supplies: a symmetric, positive semidefinite matrix, on vectors in a layout of its own. */
export interface LinearSystem {
  readonly pack: (signal: Float64Array) => Float64Array;
  readonly unpack: (vector: Float64Array) => Float64Array;
  /** `rough` allows single precision. */
  readonly matrix: (vectors: readonly Float64Array[], rough: boolean) => Float64Array[];
  /** The most vectors that one pass takes, and the fewest for which a rough one is quicker. */
  readonly width: number;
  readonly fewestRough: number;
  /** One for each of the first iterations; the last serves all the rest. */
  readonly preconditioners: (side: Side) => Promise<readonly Preconditioner[]>;
}

export function plainSystem(apply: (x: Float64Array) => Float64Array): LinearSystem {
  return {
    pack: (signal) => signal,
    unpack: (vector) => vector.slice(),
    matrix: (vectors) => vectors.map(apply),
    width: 1,
    fewestRough: Infinity,
    preconditioners: () => Promise.resolve([]),
  };
}

export function asSide(given: Float64Array | Side): Side {
  return given instanceof Float64Array ? { b: given } : given;
}

/** Solves for each right side. Unless it is damped, it must lie in the matrix's range. */
export async function solveAll(
  system: LinearSystem,
  rightSides: readonly (Float64Array | Side)[],
  options: SolverOptions,
): Promise<Solution[]> {
  const { maxIterations, onIteration, abort } = options;
  const solutions: Solution[] = [];
  for (const batch of chunks(rightSides.map(asSide), system.width)) {
    const runs: ScaledRun[] = [];
    for (const side of batch) runs.push(await runOf(system, side, options, batch.length));
    const moving = (): ScaledRun[] => runs.filter(({ state }) => !state.ended && state.history.length <= maxIterations);
    for (let active = moving(); active.length > 0 && !abort?.aborted; active = moving()) {
      await together(system, active, iterate);
      await together(system, active, review);
      const judged = active.filter(({ goal, damping }) => goal < Infinity && !damping);
      const histories = (judged.length > 0 ? judged : active).map(({ state }) => state.history);
      onIteration?.(
        Math.max(...histories.map(({ length }) => length - 1)),
        Math.max(...histories.flatMap((h) => h.slice(-1))),
      );
    }
    const answers = await together(system, runs, (run) =>
      answerOf(run, abort?.aborted ? 'interrupted' : 'max-iterations'),
    );
    solutions.push(...answers.map((answer, i) => ({ ...answer, maps: system.unpack(runs[i].scaled(answer.maps)) })));
  }
  return solutions;
}

/** A damped side is solved for `D^1/2 s`, so that its matrix is `D^-1/2 M^-1 D^-1/2 + DAMPING`. */
interface ScaledRun extends Run {
  readonly scaled: (vector: Float64Array) => Float64Array;
  readonly damping: number;
}

async function runOf(system: LinearSystem, side: Side, { tolerance }: StopRule, count: number): Promise<ScaledRun> {
  const { damped, memory = {}, ready = () => true } = side;
  const scales = damped && system.pack(scalesOf(damped, side.b.length));
  const roots = scales?.map((scale) => scale && 1 / scale);
  const scaled = (vector: Float64Array): Float64Array => (scales ? product(vector, scales) : vector);
  const given = await system.preconditioners(side);
  const preconditioners: readonly Preconditioner[] = roots
    ? [(r) => (given.length > 0 ? product(given[0](product(r, roots)), roots) : r)]
    : given;
  const b = scaled(system.pack(side.b));
  // The plain iteration stays in double precision, since nothing would take its rounding out of the null space.
  const state = (memory.state ??= startOf(b, preconditioners.length > 0 && count >= system.fewestRough));
  const goal = (side.tolerance ?? tolerance) * state.size || 0;
  if (state.ended === 'converged' && state.size !== 0 && !(state.reached <= goal && ready(state.history.length - 1)))
    state.ended = undefined;
  return { state, b, goal, ready, preconditioners, scaled, damping: damped ? DAMPING : 0 };
}

/** Runs some work on each side. Products in double precision are served first, so that the rough ones stay together. */
async function together<T>(
  system: LinearSystem,
  runs: readonly ScaledRun[],
  work: (run: Run) => Pausing<T>,
): Promise<T[]> {
  const jobs = runs.map((run) => ({ run, steps: work(run) })).map((job) => ({ ...job, next: job.steps.next() }));
  for (;;) {
    const waiting = jobs.flatMap((job) => (job.next.done ? [] : [{ job, vector: job.next.value }]));
    if (waiting.length === 0) return jobs.map(({ next }) => next.value as T);
    const exact = waiting.filter(
      ({ job: { run }, vector }) => run.state.roughSince === 0 || vector !== run.state.direction,
    );
    const served = exact.length > 0 ? exact : waiting;
    // The gray start fits the bright sky, whose rounding in single precision can be far above the noise.
    const started = served.every(({ job: { run } }) => run.state.history.length >= run.preconditioners.length);
    await setImmediate();
    const vectors = served.map(({ job, vector }) => job.run.scaled(vector));
    system.matrix(vectors, exact.length === 0 && started).forEach((result, i) => {
      const { job, vector } = served[i];
      const { state, scaled, damping } = job.run;
      state.operatorCalls++;
      job.next = job.steps.next(damping ? add(scaled(result), vector, damping) : result);
    });
  }
}
