// Conjugate gradients, one step at a time. Whoever takes the steps applies the matrix, and decides when to stop.
// Without a preconditioner every iterate stays in the matrix's range, so the solution is the one of minimum norm.
import type { StopReason } from '../constants.js';
import { combine, dot, norm } from '../vectors.js';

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

/** A symmetric, positive semidefinite stand-in for the matrix's pseudo-inverse. Its result lasts until the next call. */
export type Preconditioner = (residual: Float64Array) => Float64Array;

/** `maps`, the running residual that goes with them, and its norm. */
export interface Iterate {
  readonly maps: Float64Array;
  readonly r: Float64Array;
  misfit: number;
}

/** All that the iteration remembers. It is plain data, and no two of its vectors are one. */
export interface Iteration {
  readonly current: Iterate;
  /** The least residual so far. With a preconditioner it is a blend of the iterates, whose own can jump tenfold. */
  readonly best: Iterate;
  readonly direction: Float64Array;
  /** `r . z` when the direction was chosen. 0 starts afresh, with no memory of it. */
  alignment: number;
  /** The largest curvature met, which stands for the norm of the matrix. */
  matrixNorm: number;
  /** The residual that rounding alone leaves in maps as large as the current ones. */
  roundingLevel: number;
}

export function startIteration(b: Float64Array): Iteration {
  const [current, best] = [0, 1].map(() => ({ maps: new Float64Array(b.length), r: b.slice(), misfit: norm(b) }));
  return {
    current,
    best,
    direction: new Float64Array(b.length),
    alignment: 0,
    matrixNorm: 0,
    roundingLevel: 0,
  };
}

/** Yields a direction, is given the matrix times it, and moves along it. Returns false if it is null to rounding. */
export function* step(state: Iteration, precondition?: Preconditioner): Generator<Float64Array, boolean, Float64Array> {
  const { current, best, direction } = state;
  const z = precondition?.(current.r) ?? current.r;
  const alignment = dot(current.r, z);
  const length = combine(direction, state.alignment > 0 ? alignment / state.alignment : 0, z, 1);

  const product = yield direction;
  const energy = dot(direction, product);
  const curvature = energy / length ** 2;
  const moves = curvature > Number.EPSILON * Math.max(state.matrixNorm, curvature) && alignment > 0;
  state.alignment = moves ? alignment : 0;
  if (!moves) return false;
  state.matrixNorm = Math.max(state.matrixNorm, curvature);
  current.misfit = combine(current.r, 1, product, -alignment / energy);
  state.roundingLevel = 4 * Number.EPSILON * state.matrixNorm * combine(current.maps, 1, direction, alignment / energy);
  if (precondition) blend(current, best);
  else if (current.misfit < best.misfit) copy(current, best);
  return true;
}

/** Starts afresh from one of the two iterates. */
export function restart(state: Iteration, from: Iterate): void {
  copy(from, from === state.best ? state.current : state.best);
  state.alignment = 0;
}

/** Starts afresh every iteration within some saved work, as a change of the preconditioner demands. */
export function forgetDirections(saved: unknown): void {
  if (typeof saved !== 'object' || saved === null || ArrayBuffer.isView(saved)) return;
  if ('alignment' in saved) saved.alignment = 0;
  else Object.values(saved).forEach(forgetDirections);
}

export function copy(from: Iterate, to: Iterate): void {
  to.maps.set(from.maps);
  to.r.set(from.r);
  to.misfit = from.misfit;
}

/** Moves `best` to the point with the least residual on its way to `next` (minimal residual smoothing). */
function blend({ maps, r }: Iterate, best: Iterate): void {
  let along = 0;
  let squaredGap = 0;
  for (let i = 0, own = best.r; i < r.length; i++) {
    along += own[i] * (own[i] - r[i]);
    squaredGap += (own[i] - r[i]) * (own[i] - r[i]);
  }
  const share = Math.min(1, along / squaredGap);
  if (!(share > 0)) return;
  combine(best.maps, 1 - share, maps, share);
  best.misfit = combine(best.r, 1 - share, r, share);
}
