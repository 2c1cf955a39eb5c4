// Several right sides in step. Each has its own iteration; they share only the calls to the matrix.
import { setImmediate } from 'node:timers/promises';
import type { Solution } from '../mapmaking/conjugate-gradients.js';
import type { SolveOptions } from '../mapmaking/mapmaker.js';
import type { Cells } from './cells.js';
import type { Preconditioner } from './conjugate-gradients.js';
import { cutShort, iterate, review, type Pausing, type SolveState } from './solve.js';

export interface Solver {
  readonly cells: Cells;
  readonly matrix: (vectors: readonly Float64Array[], rough: boolean) => Float64Array[];
  readonly preconditioners: readonly Preconditioner[];
}

export interface Side {
  /** Its place among all the right sides of the call. */
  readonly index: number;
  readonly b: Float64Array;
  readonly state: SolveState;
}

/** `save` is called whenever the states are whole, and could be taken up again. */
export async function solveTogether(
  { cells, matrix, preconditioners }: Solver,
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
      const step = { fall: state.fall, at: (i: number) => cells.valueAt(maps, i), maps: () => cells.unpack(maps) };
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
      maps: cells.unpack(current.maps),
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
  matrix: Solver['matrix'],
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
