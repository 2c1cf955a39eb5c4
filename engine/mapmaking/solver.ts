// The solver above both engines. Right sides go in step: each has its own iteration, and they share the matrix's passes.
import { setImmediate } from 'node:timers/promises';
import { chunks } from '../vectors.js';
import type { Preconditioner, Solution } from './conjugate-gradients.js';
import type { SolveOptions } from './mapmaker.js';
import { cutShort, iterate, review, startOf, type Pausing, type SolveState } from './stopping.js';

/** What an engine supplies: a symmetric, positive semidefinite matrix, on vectors in a layout of its own. */
export interface LinearSystem {
  readonly pack: (signal: Float64Array) => Float64Array;
  readonly unpack: (vector: Float64Array) => Float64Array;
  readonly valueAt: (vector: Float64Array, index: number) => number;
  /** `rough` allows single precision. */
  readonly matrix: (vectors: readonly Float64Array[], rough: boolean) => Float64Array[];
  /** The most vectors that one pass takes, and the fewest for which a rough one is quicker. */
  readonly width: number;
  readonly fewestRough: number;
  /** One for each of the first iterations; the last serves all the rest. */
  readonly preconditioners: readonly Preconditioner[];
}

export function plainSystem(apply: (x: Float64Array) => Float64Array): LinearSystem {
  return {
    pack: (signal) => signal,
    unpack: (vector) => vector.slice(),
    valueAt: (vector, index) => vector[index],
    matrix: (vectors) => vectors.map(apply),
    width: 1,
    fewestRough: Infinity,
    preconditioners: [],
  };
}

/** Solves for each right side, which must lie in the matrix's range. */
export async function solveAll(
  system: LinearSystem,
  rightSides: readonly Float64Array[],
  options: SolveOptions,
): Promise<Solution[]> {
  const { checkpoint } = options;
  const states = (checkpoint?.saved ?? []) as SolveState[];
  // Sides that a signal has cut short cannot go on, so the state from before that must stay.
  const save = (): void => {
    if (!states.some(({ ended }) => ended === 'interrupted')) checkpoint?.save(states);
  };
  const solutions: Solution[] = [];
  for (const batch of chunks([...rightSides.entries()], system.width)) {
    // The plain iteration stays in double precision, since nothing would take its rounding out of the null space.
    const rough = system.preconditioners.length > 0 && batch.length >= system.fewestRough && !options.thorough;
    const sides = batch.map(([index, whole]) => {
      const b = system.pack(whole);
      return { index, b, state: states[index] ?? startOf(b, rough) };
    });
    if (checkpoint) for (const { index, state } of sides) states[index] = state;
    solutions.push(...(await solveTogether(system, sides, options, save)));
  }
  return solutions;
}

interface Side {
  /** Its place among all the right sides of the call. */
  readonly index: number;
  readonly b: Float64Array;
  readonly state: SolveState;
}

/** `save` is called whenever the states are whole, and could be taken up again. */
async function solveTogether(
  { unpack, valueAt, matrix, preconditioners }: LinearSystem,
  sides: readonly Side[],
  { tolerance, maxIterations, watcher, onIteration, abort }: SolveOptions,
  save: () => void,
): Promise<Solution[]> {
  const smoothed = preconditioners.length > 0;
  const toleranceOf = (index: number): number => watcher?.tolerances[index] ?? tolerance;
  const open = (): Side[] => sides.filter(({ state }) => !state.ended);
  const moving = (): Side[] => open().filter(({ state }) => state.history.length <= maxIterations);
  for (let active = moving(); active.length > 0; active = abort?.aborted ? [] : moving()) {
    // The gray start fits the bright sky, whose rounding in single precision can be far above the noise.
    const mayBeRough = active.every(({ state }) => state.history.length >= preconditioners.length);
    await together(
      (vectors, rough) => matrix(vectors, rough && mayBeRough),
      active,
      ({ state, b }) => iterate(state, b, preconditioners),
    );
    const settled = new Set<number>();
    for (const { index, state } of active.filter(({ state }) => !state.ended)) {
      const { maps } = state.current;
      // The first steps leave most of the unknowns alone. The watcher gets their falls with that of the next.
      const started = state.history.length > preconditioners.length;
      const step = { fall: state.fall, at: (i: number) => valueAt(maps, i), maps: () => unpack(maps) };
      if (started) state.fall = 0;
      if (!watcher || (started && (await watcher.settled(index, state.history.length - 1, step)))) settled.add(index);
    }
    await together(matrix, open(), ({ index, state, b }) =>
      review(state, b, toleranceOf(index), settled.has(index), smoothed),
    );
    const judged = active.filter(({ index }) => toleranceOf(index) < Infinity);
    const residuals = (judged.length > 0 ? judged : active).map(
      ({ state: { history } }) => history[history.length - 1],
    );
    onIteration?.(Math.max(...active.map(({ state }) => state.history.length - 1)), Math.max(...residuals));
    if (abort) await setImmediate();
    save();
  }
  const reason = abort?.aborted ? 'interrupted' : 'max-iterations';
  await together(matrix, open(), ({ state, b }) => cutShort(state, b, reason, smoothed));
  return sides.map(({ index, state: { current, size, history, operatorCalls, ended = reason } }) => {
    const residual = size === 0 ? 0 : current.misfit / size;
    const stopReason = residual <= toleranceOf(index) && (!watcher || ended === 'stagnated') ? 'converged' : ended;
    return {
      maps: unpack(current.maps),
      iterations: history.length - 1,
      residual,
      stopReason,
      history,
      operatorCalls,
    };
  });
}

/** Runs some work on each side. Products in double precision are served first, so that the rough ones stay together. */
async function together(
  matrix: LinearSystem['matrix'],
  sides: readonly Side[],
  work: (side: Side) => Pausing,
): Promise<void> {
  const jobs = sides.map((side) => {
    const steps = work(side);
    return { state: side.state, steps, next: steps.next() };
  });
  for (;;) {
    const waiting = jobs.flatMap((job) => (job.next.done ? [] : [{ job, vector: job.next.value }]));
    if (waiting.length === 0) return;
    const exact = waiting.filter(({ job: { state }, vector }) => state.roughSince === 0 || vector !== state.direction);
    const served = exact.length > 0 ? exact : waiting;
    await setImmediate();
    const vectors = served.map(({ vector }) => vector);
    matrix(vectors, exact.length === 0).forEach((product, i) => {
      const { job } = served[i];
      job.state.operatorCalls++;
      job.next = job.steps.next(product);
    });
  }
}
