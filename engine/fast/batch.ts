import { setImmediate } from 'node:timers/promises';
import type { Solution } from '../mapmaking/conjugate-gradients.js';
import type { SolveOptions } from '../mapmaking/mapmaker.js';
import { conjugateGradients, type Preconditioner } from './conjugate-gradients.js';

/** Solves for several right sides in step. Each has its own iteration; they share only the calls to `matrix`. */
export async function solveTogether(
  matrix: (vectors: readonly Float64Array[]) => Float64Array[],
  precondition: Preconditioner,
  rightSides: readonly Float64Array[],
  options: SolveOptions,
): Promise<Solution[]> {
  const { abort, onIteration } = options;
  const solves = rightSides.map((b) => {
    const history: number[] = [];
    const steps = conjugateGradients(b, precondition, options, { history, abort });
    return { history, steps, state: steps.next() };
  });
  for (let reported = 0; ;) {
    const waiting = solves.flatMap((solve) => (solve.state.done ? [] : [{ solve, vector: solve.state.value }]));
    if (waiting.length === 0) return solves.flatMap(({ state }) => (state.done ? [state.value] : []));
    const products = matrix(waiting.map(({ vector }) => vector));
    waiting.forEach(({ solve }, i) => (solve.state = solve.steps.next(products[i])));
    if (solves.some(({ history }) => history.length - 1 > reported)) {
      onIteration?.(++reported, Math.max(...waiting.map(({ solve }) => solve.history[solve.history.length - 1])));
    }
    if (abort) await setImmediate();
  }
}
