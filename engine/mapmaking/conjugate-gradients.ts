import type { StopReason } from '../constants.js';
import { add, dot, norm, subtract } from '../vectors.js';

/** Stop once the true residual satisfies `norm(b - M^-1 s) <= tolerance * norm(b)`, or after `maxIterations`. */
export interface StopRule {
  readonly tolerance: number;
  readonly maxIterations: number;
}

export interface Solution {
  readonly maps: Float64Array;
  readonly iterations: number;
  /** The true residual of `maps`, over `norm(b)`. */
  readonly residual: number;
  readonly stopReason: StopReason;
  /** The running residual over `norm(b)`: at the start, and after each iteration. */
  readonly history: readonly number[];
  /** Applications of `M^-1`, those that check the true residual included. */
  readonly operatorCalls: number;
}

/** Where a solve stands after an iteration. `fall` is what that took off chi-squared. */
export interface Pause {
  readonly maps: Float64Array;
  readonly residual: number;
  readonly fall: number;
}

/** A solve that pauses after each iteration. It can then be told to `stop`, or that it is `unsettled` and must go on. */
export type Iterations = Generator<Pause, Solution, 'stop' | 'unsettled' | undefined>;

/**
 * Solves `matrix(x) = b` for a symmetric, positive semidefinite matrix, with `b` in its range. Starting from zero keeps
 * every iterate in that range, so the solution is the one of minimum norm.
 *
 * Rounding leaves a little of the residual in the null space, where no step removes it, and an iteration that chases
 * it diverges. So the running residual is trusted only down to that level, and only the true one declares convergence.
 */
export function* conjugateGradients(
  matrix: (x: Float64Array) => Float64Array,
  b: Float64Array,
  { tolerance, maxIterations }: StopRule,
): Iterations {
  const size = norm(b);
  let x: Float64Array = new Float64Array(b.length);
  if (size === 0)
    return { maps: x, iterations: 0, residual: 0, stopReason: 'converged', history: [0], operatorCalls: 0 };

  const history = [1];
  let operatorCalls = 0;
  const apply = (vector: Float64Array): Float64Array => {
    operatorCalls++;
    return matrix(vector);
  };
  const trueResidual = (maps: Float64Array): Float64Array => subtract(b, apply(maps));
  const finish = (maps: Float64Array, otherwise: StopReason, r = trueResidual(maps)): Solution => {
    const residual = norm(r) / size;
    const stopReason = residual <= tolerance ? 'converged' : otherwise;
    return { maps, iterations: history.length - 1, residual, stopReason, history, operatorCalls };
  };

  let [r, p] = [b, b];
  let best = { x, residual: 1 };
  let matrixNorm = 0;
  let lastChecked = Infinity;
  while (history.length <= maxIterations) {
    const q = apply(p);
    const curvature = dot(p, q) / dot(p, p);
    matrixNorm = Math.max(matrixNorm, curvature);
    if (!(curvature > Number.EPSILON * matrixNorm)) return finish(best.x, 'stagnated');

    const before = dot(r, r);
    const step = before / dot(p, q);
    x = add(x, p, step);
    r = add(r, q, -step);
    p = add(r, p, dot(r, r) / before);

    const residual = norm(r) / size;
    history.push(residual);
    if (residual < best.residual) best = { x, residual };
    const roundingLevel = (4 * Number.EPSILON * matrixNorm * norm(x)) / size;
    const told = yield { maps: x, residual, fall: step * before };
    const goal = Math.max(told === 'unsettled' ? 0 : tolerance, roundingLevel);
    if (residual <= goal) {
      r = p = trueResidual(x);
      const checked = norm(r) / size;
      if (checked <= goal || checked > lastChecked / 2) return finish(x, 'stagnated', r);
      lastChecked = checked;
      best = { x, residual: checked };
    }
    if (told === 'stop') return finish(x, 'interrupted');
  }
  return finish(x, 'max-iterations');
}
