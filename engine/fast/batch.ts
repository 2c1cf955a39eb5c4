import { setImmediate } from 'node:timers/promises';
import type { Solution } from '../mapmaking/conjugate-gradients.js';
import type { SolveOptions } from '../mapmaking/mapmaker.js';
import { conjugateGradients, type Stage } from './conjugate-gradients.js';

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
    const history: number[] = [];
    const steps = conjugateGradients(b, stages, options, { history, abort }, rough);
    return { history, steps, state: steps.next() };
  });
  for (let reported = 0; ;) {
    const waiting = solves.flatMap((solve) => (solve.state.done ? [] : [{ solve, ...solve.state.value }]));
    if (waiting.length === 0) return solves.flatMap(({ state }) => (state.done ? [state.value] : []));
    const exact = waiting.filter((request) => !request.rough);
    const served = exact.length > 0 ? exact : waiting;
    const vectors = served.map(({ vector }) => vector);
    const products = matrix(vectors, exact.length === 0);
    served.forEach(({ solve }, i) => (solve.state = solve.steps.next(products[i])));
    if (solves.some(({ history }) => history.length - 1 > reported)) {
      onIteration?.(++reported, Math.max(...waiting.map(({ solve }) => solve.history[solve.history.length - 1])));
    }
    if (abort) await setImmediate();
  }
}
