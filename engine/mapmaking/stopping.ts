// When an iteration stops. Rounding leaves a little of the residual in the null space, where no step removes it, and an
// iteration that chases it diverges. So the running residual is trusted only down to that level, and only the true one
// declares convergence.
import type { StopReason } from '../constants.js';
import { combine, norm, subtract } from '../vectors.js';
import { copy, restart, startIteration, step } from './conjugate-gradients.js';
import type { Iterate, Iteration, Preconditioner } from './conjugate-gradients.js';

/** A solve between two steps, as plain data. */
export interface SolveState extends Iteration {
  readonly size: number;
  /** The running residual over `size`, the norm of the right side: at the start, and after each iteration. */
  readonly history: number[];
  operatorCalls: number;
  /** The true residual when it last fell short of the running one's promise, or 0. */
  shortfall: number;
  /** While single precision will do for the steps, the last true residual. Otherwise 0. */
  roughSince: number;
  /** Set once `current` is the answer, with its true residual. */
  ended?: StopReason;
}

/** Work that pauses for the matrix to be applied to a vector, so that several solves can share each pass. */
export type Pausing = Generator<Float64Array, void, Float64Array>;

/** With rough products, the true residual replaces the running one this often, or once it has fallen this far. */
const [REFRESH_PERIOD, REFRESH_DROP] = [24, 1e-3];
/** If the two then differ by more than this fraction, single precision does not suit the problem. */
const MAX_DRIFT = 0.1;

export function startOf(b: Float64Array, rough: boolean): SolveState {
  const size = norm(b);
  const state = { ...startIteration(b), size, operatorCalls: 0, shortfall: 0, roughSince: rough ? size : 0 };
  return size === 0 ? { ...state, history: [0], ended: 'converged' } : { ...state, history: [1] };
}

/** One iteration. Only the product with `state.direction` may be rough. */
export function* iterate(state: SolveState, b: Float64Array, preconditioners: readonly Preconditioner[]): Pausing {
  const { history } = state;
  const last = preconditioners.length - 1;
  const [before, now] = [2, 1].map((back) => preconditioners.at(Math.min(last, history.length - back)));
  if (now !== before) restart(state, state.current);
  // A first step that finds nothing to fit leaves the rest to the later ones.
  while (!(yield* step(state, now)) && history.length > last) {
    yield* check(state.best, b);
    restart(state, state.best);
    if (state.roughSince === 0) {
      state.ended = 'stagnated';
      return;
    }
    state.roughSince = 0;
  }
  history.push((now ? state.best : state.current).misfit / state.size);
}

/** Ends the solve if its maps have `settled` and meet the tolerance, or if rounding leaves nothing to gain. */
export function* review(
  state: SolveState,
  b: Float64Array,
  tolerance: number,
  settled: boolean,
  smoothed: boolean,
): Pausing {
  // The blend lags in the weak modes, so it may hold only iterates that have settled.
  if (smoothed && !settled) copy(state.current, state.best);
  const answer = smoothed ? state.best : state.current;
  const goal = Math.max(settled ? tolerance * state.size : 0, state.roundingLevel);
  if (answer.misfit > goal) {
    if (state.roughSince > 0) yield* watchDrift(state, b);
    return;
  }
  yield* check(answer, b);
  restart(state, answer);
  if (answer.misfit <= goal || answer.misfit > (state.shortfall || Infinity) / 2) state.ended = 'stagnated';
  state.shortfall = answer.misfit;
  state.roughSince &&= answer.misfit;
}

/** Ends a solve where it stands. */
export function* cutShort(state: SolveState, b: Float64Array, reason: StopReason, smoothed: boolean): Pausing {
  if (smoothed) restart(state, state.best);
  yield* check(state.current, b);
  state.ended = reason;
}

/** Replaces a running residual with the true one, and returns the norm of the change. */
function* check(iterate: Iterate, b: Float64Array): Generator<Float64Array, number, Float64Array> {
  const r = subtract(b, yield iterate.maps);
  const drift = combine(iterate.r, 1, r, -1);
  iterate.misfit = combine(iterate.r, 0, r, 1);
  return drift;
}

function* watchDrift(state: SolveState, b: Float64Array): Pausing {
  const { current, history } = state;
  if ((history.length - 1) % REFRESH_PERIOD > 0 && current.misfit >= REFRESH_DROP * state.roughSince) return;
  const suits = (yield* check(current, b)) <= MAX_DRIFT * current.misfit;
  state.roughSince = suits ? current.misfit : 0;
  if (!suits) restart(state, current);
}
