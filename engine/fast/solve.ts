// When the iteration stops, by the rule and safeguards of ../mapmaking/conjugate-gradients.ts.
import type { StopReason } from '../constants.js';
import type { Solution } from '../mapmaking/conjugate-gradients.js';
import type { SolveOptions } from '../mapmaking/mapmaker.js';
import { norm, subtract } from '../vectors.js';
import { combine, restart, startIteration, step } from './conjugate-gradients.js';
import type { Iterate, Iteration, Preconditioner } from './conjugate-gradients.js';

/** One of the preconditioners that a solve takes in turn. */
export interface Stage {
  readonly precondition: Preconditioner;
  /** The next stage takes over once this many iterations have failed to halve the residual. */
  readonly patience: number;
}

/** A solve between two steps, as plain data. */
export interface SolveState extends Iteration {
  /** The running residual over `norm(b)`: at the start, and after each iteration. */
  readonly history: number[];
  operatorCalls: number;
  /** The stage, and the iteration at which it began. */
  stage: [index: number, start: number];
  /** The true residual when it last fell short of the running one's promise, or 0. */
  shortfall: number;
  /** While single precision will do for the steps, the last true residual. Otherwise 0. */
  roughSince: number;
}

/** Work that pauses for the matrix to be applied to a vector, so that several solves can share each pass. */
type Pausing<Result> = Generator<Float64Array, Result, Float64Array>;

/** With rough products, the true residual replaces the running one this often, or once it has fallen this far. */
const [REFRESH_PERIOD, REFRESH_DROP] = [24, 1e-3];
/** If the two then differ by more than this fraction, single precision does not suit the problem. */
const MAX_DRIFT = 0.1;

export function startOf(b: Float64Array, rough: boolean): SolveState {
  const [iteration, size] = [startIteration(b), norm(b)];
  const roughSince = rough ? size : 0;
  return { ...iteration, history: [size === 0 ? 0 : 1], operatorCalls: 0, stage: [0, 0], shortfall: 0, roughSince };
}

/** Without stages this is the reference's iteration. Only products with `state.direction` may be rough. */
export function* solve(
  state: SolveState,
  b: Float64Array,
  stages: readonly Stage[],
  { tolerance, maxIterations, abort }: SolveOptions,
): Pausing<Solution> {
  const { current, best, history } = state;
  const size = norm(b);
  const answer = stages.length > 0 ? best : current;
  function solution({ maps, misfit }: Iterate, otherwise: StopReason): Solution {
    const residual = size === 0 ? 0 : misfit / size;
    const stopReason = residual <= tolerance ? 'converged' : otherwise;
    return { maps, iterations: history.length - 1, residual, stopReason, history, operatorCalls: state.operatorCalls };
  }
  if (size === 0) return solution(answer, 'converged');

  while (history.length <= maxIterations) {
    if (!(yield* step(state, preconditionerNow(state, stages)))) {
      yield* check(best, b);
      if (state.roughSince === 0) return solution(best, 'stagnated');
      restart(state, best);
      state.roughSince = 0;
      continue;
    }
    history.push(answer.misfit / size);
    const goal = Math.max(tolerance * size, state.roundingLevel);
    if (answer.misfit <= goal) {
      yield* check(answer, b);
      if (answer.misfit <= goal || answer.misfit > (state.shortfall || Infinity) / 2)
        return solution(answer, 'stagnated');
      restart(state, answer);
      state.shortfall = answer.misfit;
      state.roughSince &&= answer.misfit;
    } else if (state.roughSince > 0) yield* watchDrift(state, b);
    if (abort?.aborted) break;
  }
  yield* check(answer, b);
  return solution(answer, abort?.aborted ? 'interrupted' : 'max-iterations');
}

/** Replaces a running residual with the true one, and returns the norm of the change. */
function* check(iterate: Iterate, b: Float64Array): Pausing<number> {
  const r = subtract(b, yield iterate.maps);
  const drift = combine(iterate.r, 1, r, -1);
  iterate.misfit = combine(iterate.r, 0, r, 1);
  return drift;
}

function* watchDrift(state: SolveState, b: Float64Array): Pausing<void> {
  const { current, history } = state;
  if ((history.length - 1) % REFRESH_PERIOD > 0 && current.misfit >= REFRESH_DROP * state.roughSince) return;
  const suits = (yield* check(current, b)) <= MAX_DRIFT * current.misfit;
  state.roughSince = suits ? current.misfit : 0;
  if (!suits) restart(state, current);
}

function preconditionerNow(state: SolveState, stages: readonly Stage[]): Preconditioner | undefined {
  const { history } = state;
  const [[index, start], last] = [state.stage, history.length - 1];
  const since = last - (stages.at(index)?.patience ?? Infinity);
  if (index < stages.length - 1 && since >= start && history[last] > history[since] / 2) {
    state.stage = [index + 1, last];
    restart(state, state.best);
  }
  return stages.at(state.stage[0])?.precondition;
}
