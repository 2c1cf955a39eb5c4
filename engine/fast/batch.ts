import { setImmediate } from 'node:timers/promises';
import type { Solution } from '../mapmaking/conjugate-gradients.js';
import type { SolveOptions } from '../mapmaking/mapmaker.js';
import { solve, startOf, type Stage } from './solve.js';

/** Solves for several right sides in step. Each has its own iteration; they share only the calls to `matrix`. */
export async function solveTogether(
  matrix: (vectors: readonly Float64Array[], rough: boolean) => Float64Array[],
  stages: readonly Stage[],
  rightSides: readonly Float64Array[],
  options: SolveOptions,
  rough: boolean,
): Promise<Solution[]> {
  const { abort, onIteration } = options;
  const solves = rightSides.map((b) => {
    const state = startOf(b, rough);
    const steps = solve(state, b, stages, options);
    return { state, steps, next: steps.next() };
  });
  for (let reported = 0; ;) {
    const waiting = solves.flatMap((one) => (one.next.done ? [] : [{ one, state: one.state, vector: one.next.value }]));
    if (waiting.length === 0) return solves.flatMap(({ next }) => (next.done ? [next.value] : []));
    const exact = waiting.filter(({ state, vector }) => state.roughSince === 0 || vector !== state.direction);
    const served = exact.length > 0 ? exact : waiting;
    const vectors = served.map(({ vector }) => vector);
    matrix(vectors, exact.length === 0).forEach((product, i) => {
      served[i].state.operatorCalls++;
      served[i].one.next = served[i].one.steps.next(product);
    });
    if (solves.some(({ state }) => state.history.length - 1 > reported)) {
      onIteration?.(++reported, Math.max(...waiting.map(({ state: { history } }) => history[history.length - 1])));
    }
    if (abort) await setImmediate();
  }
}
