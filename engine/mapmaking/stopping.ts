// When an iteration stops. Rounding leaves a little of the residual in the null space, where no step removes it, and an
// iteration that chases it diverges. So the running residual is trusted only down to that level, and only the true one
// declares convergence.
import type { StopReason } from '../constants.js';
import { combine, norm, subtract } from '../vectors.js';
import { copy, restart, startIteration, step } from './conjugate-gradients.js';
import type { Iterate, Iteration, Preconditioner, Solution } from './conjugate-gradients.js';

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
  /** Set once the answer stands, and `reached` is its true residual. */
  ended?: 'converged' | 'stagnated';
  reached: number;
}

/** One right side under way. It may end once it is `ready` and its residual is under `goal`. */
export interface Run {
  readonly state: SolveState;
  readonly b: Float64Array;
  readonly goal: number;
  readonly ready: (iterations: number) => boolean;
  readonly preconditioners: readonly Preconditioner[];
}

/** Work that pauses for the matrix to be applied to a vector, so that several solves can share each pass. */
export type Pausing<T = void> = Generator<Float64Array, T, Float64Array>;

/** With rough products, the true residual replaces the running one this often, or once it has fallen this far. */
const [REFRESH_PERIOD, REFRESH_DROP] = [24, 1e-3];
/** If the two then differ by more than this fraction, single precision does not suit the problem. */
const MAX_DRIFT = 0.1;

export function startOf(b: Float64Array, rough: boolean): SolveState {
  const size = norm(b);
  const counts = { size, reached: size, operatorCalls: 0, shortfall: 0, roughSince: rough ? size : 0 };
  return { ...startIteration(b), ...counts, history: [Math.sign(size)], ended: 'converged' };
}

/** One iteration. Only the product with `state.direction` may be rough. */
export function* iterate({ state, b, preconditioners }: Run): Pausing {
  const { history } = state;
  const last = preconditioners.length - 1;
  const [before, now] = [2, 1].map((back) => preconditioners.at(Math.min(last, history.length - back)));
  if (now !== before) restart(state, state.current);
  // A first step that finds nothing to fit leaves the rest to the later ones.
  while (!(yield* step(state, now)) && history.length > last) {
    yield* check(state.best, b);
    restart(state, state.best);
    if (state.roughSince === 0) {
      end(state, 'stagnated', state.best);
      return;
    }
    state.roughSince = 0;
  }
  history.push((now ? state.best : state.current).misfit / state.size);
}

/** Ends the solve if it is ready and meets its goal, or if rounding leaves nothing to gain. */
export function* review(run: Run): Pausing {
  const { state, b, preconditioners } = run;
  if (state.ended) return;
  const [ready, answer] = [run.ready(state.history.length - 1), leading(run)];
  // The blend lags in the weak modes, so it may hold only iterates that are ready.
  if (preconditioners.length > 0 && !ready) copy(state.current, state.best);
  const goal = ready ? run.goal : 0;
  if (answer.misfit > Math.max(goal, state.roundingLevel)) {
    if (state.roughSince > 0) yield* watchDrift(state, b);
    return;
  }
  yield* check(answer, b);
  if (answer.misfit <= goal) {
    end(state, 'converged', answer);
    return;
  }
  restart(state, answer);
  if (answer.misfit <= state.roundingLevel || answer.misfit > (state.shortfall || Infinity) / 2)
    end(state, 'stagnated', answer);
  state.shortfall = answer.misfit;
  state.roughSince &&= answer.misfit;
}

/** The solution as it stands. The state is left as it is, so the solve can go on. */
export function* answerOf(run: Run, otherwise: StopReason): Pausing<Solution> {
  const { state, b, goal, ready } = run;
  const [{ maps }, { size, history, ended }] = [leading(run), state];
  const reached = ended ? state.reached : norm(subtract(b, yield maps));
  const iterations = history.length - 1;
  const stopReason = reached <= goal && (ended !== undefined || ready(iterations)) ? 'converged' : (ended ?? otherwise);
  const { operatorCalls } = state;
  return { maps, iterations, residual: size && reached / size, stopReason, history: [...history], operatorCalls };
}

function leading({ state, preconditioners }: Run): Iterate {
  return preconditioners.length > 0 ? state.best : state.current;
}

function end(state: SolveState, reason: SolveState['ended'], { misfit }: Iterate): void {
  state.ended = reason;
  state.reached = misfit;
}

/** Replaces a running residual with the true one, and returns the norm of the change. */
function* check(iterate: Iterate, b: Float64Array): Pausing<number> {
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
