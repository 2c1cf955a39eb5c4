// Preconditioned conjugate gradients, with the stopping rule and safeguards of ../mapmaking/conjugate-gradients.ts.
import type { Solution, StopReason, StopRule } from '../mapmaking/conjugate-gradients.js';
import { dot, norm, subtract } from '../vectors.js';

/** A symmetric, positive semidefinite stand-in for the matrix's pseudo-inverse. Its result lasts until the next call. */
export type Preconditioner = (residual: Float64Array) => Float64Array;

/** A solve that pauses for the matrix to be applied to a vector, so that several solves can share each pass. */
export type Solve = Generator<Float64Array, Solution, Float64Array>;

/** What a solve and whoever runs it tell each other. */
export interface Progress {
  /** The running residual at the start and after each iteration. The solve adds to it. */
  readonly history: number[];
  readonly abort?: AbortSignal;
}

export function* conjugateGradients(
  b: Float64Array,
  precondition: Preconditioner,
  { tolerance, maxIterations }: StopRule,
  { history, abort }: Progress,
): Solve {
  const size = norm(b);
  const x = new Float64Array(b.length);
  history.push(size === 0 ? 0 : 1);
  if (size === 0) return { maps: x, iterations: 0, residual: 0, stopReason: 'converged', history, operatorCalls: 0 };

  let operatorCalls = 0;
  function* trueResidual(maps: Float64Array): Generator<Float64Array, Float64Array, Float64Array> {
    operatorCalls++;
    return subtract(b, yield maps);
  }
  function* finish(maps: Float64Array, otherwise: StopReason, r?: Float64Array): Solve {
    const residual = norm(r ?? (yield* trueResidual(maps))) / size;
    const stopReason = residual <= tolerance ? 'converged' : otherwise;
    return { maps, iterations: history.length - 1, residual, stopReason, history, operatorCalls };
  }

  let r: Float64Array = b.slice();
  const p = new Float64Array(b.length);
  const best = { x: x.slice(), residual: 1 };
  let matrixNorm = 0;
  let lastChecked = Infinity;
  /** `r . z` of the iteration before. Infinity starts afresh, with no memory of the last direction. */
  let before = Infinity;
  while (history.length <= maxIterations) {
    const z = precondition(r);
    const alignment = dot(r, z);
    turn(p, z, alignment / before);
    before = alignment;

    operatorCalls++;
    const q = yield p;
    const energy = dot(p, q);
    const curvature = energy / dot(p, p);
    matrixNorm = Math.max(matrixNorm, curvature);
    if (!(curvature > Number.EPSILON * matrixNorm && alignment > 0)) return yield* finish(best.x, 'stagnated');

    let residual = advance(r, q, -alignment / energy) / size;
    const mapsNorm = advance(x, p, alignment / energy);
    history.push(residual);
    const roundingLevel = (4 * Number.EPSILON * matrixNorm * mapsNorm) / size;
    if (residual <= Math.max(tolerance, roundingLevel)) {
      r = yield* trueResidual(x);
      residual = norm(r) / size;
      if (residual <= Math.max(tolerance, roundingLevel) || residual > lastChecked / 2) {
        return yield* finish(x, 'stagnated', r);
      }
      lastChecked = residual;
      before = best.residual = Infinity;
    }
    if (residual < best.residual) {
      best.x.set(x);
      best.residual = residual;
    }
    if (abort?.aborted) return yield* finish(x, 'interrupted');
  }
  return yield* finish(x, 'max-iterations');
}

/** `p = z + factor * p`. */
function turn(p: Float64Array, z: Float64Array, factor: number): void {
  for (let i = 0; i < p.length; i++) p[i] = z[i] + factor * p[i];
}

/** `x += step * p`. Returns the new norm of x. */
function advance(x: Float64Array, p: Float64Array, step: number): number {
  let total = 0;
  for (let i = 0; i < x.length; i++) {
    const value = x[i] + step * p[i];
    x[i] = value;
    total += value * value;
  }
  return Math.sqrt(total);
}
