// Preconditioned conjugate gradients, with the stopping rule and safeguards of ../mapmaking/conjugate-gradients.ts.
import type { StopReason } from '../constants.js';
import type { Solution, StopRule } from '../mapmaking/conjugate-gradients.js';
import { dot, norm, subtract } from '../vectors.js';
import { dampingOf, type Damping } from './damping.js';

/** A symmetric, positive semidefinite stand-in for the matrix's pseudo-inverse. Its result lasts until the next call. */
export type Preconditioner = (residual: Float64Array) => Float64Array;

/** One of the preconditioners that a solve takes in turn. */
export interface Stage {
  readonly precondition: Preconditioner;
  /** The next stage takes over once this many iterations have failed to halve the residual. */
  readonly patience: number;
  /** Unknowns to damp during this stage, which must be neither the first nor the last. */
  readonly damped?: Uint32Array;
}

/** A vector to apply the matrix to, and whether single precision will do. */
export interface Request {
  readonly vector: Float64Array;
  readonly rough: boolean;
}

/** A solve that pauses for the matrix to be applied to a vector, so that several solves can share each pass. */
export type Solve = Generator<Request, Solution, Float64Array>;

/** What a solve and whoever runs it tell each other. */
export interface Progress {
  /** The running residual at the start and after each iteration. The solve adds to it. */
  readonly history: number[];
  readonly abort?: AbortSignal;
}

/** With rough products, the true residual replaces the running one this often, or once it has fallen this far. */
const [REFRESH_PERIOD, REFRESH_DROP] = [24, 1e-3];
/** If the two then differ by more than this fraction, single precision does not suit the problem. */
const MAX_DRIFT = 0.1;

/** `maps`, the running residual that goes with them, and its norm. */
interface Iterate {
  readonly maps: Float64Array;
  readonly r: Float64Array;
  misfit: number;
}

/**
 * Without stages this is the reference's iteration. With them, the answer is a running blend of the iterates
 * that has the least residual, since theirs can jump about by a factor of ten. With `rough`, it starts out on
 * single-precision products; true residuals are always in double.
 *
 * The blend lags behind the iterates in the weak modes, which are what damping is there to settle. So a damped stage
 * goes on past the tolerance, until an iterate meets it too or the stage stalls.
 */
export function* conjugateGradients(
  b: Float64Array,
  stages: readonly Stage[],
  { tolerance, maxIterations }: StopRule,
  { history, abort }: Progress,
  rough: boolean,
): Solve {
  const size = norm(b);
  const start = (): Iterate => ({ maps: new Float64Array(b.length), r: b.slice(), misfit: size });
  const [current, best] = [start(), start()];
  const smoothed = stages.length > 0;
  const answer = smoothed ? best : current;
  history.push(size === 0 ? 0 : 1);
  if (size === 0)
    return { maps: best.maps, iterations: 0, residual: 0, stopReason: 'converged', history, operatorCalls: 0 };

  let operatorCalls = 0;
  /** Replaces a running residual with the true one, and returns the norm of the change. */
  function* check(iterate: Iterate): Generator<Request, number, Float64Array> {
    operatorCalls++;
    const r = subtract(b, yield { vector: iterate.maps, rough: false });
    const drift = advance(iterate.r, r, -1);
    copy({ ...iterate, r, misfit: norm(r) }, iterate);
    return drift;
  }
  function solution({ maps, misfit }: Iterate, otherwise: StopReason): Solution {
    const residual = misfit / size;
    const stopReason = residual <= tolerance ? 'converged' : otherwise;
    return { maps, iterations: history.length - 1, residual, stopReason, history, operatorCalls };
  }
  function* finish(iterate: Iterate, otherwise: StopReason): Solve {
    yield* check(iterate);
    return solution(iterate, otherwise);
  }

  const p = new Float64Array(b.length);
  let matrixNorm = 0;
  let [lastChecked, lastRefreshed] = [Infinity, size];
  /** `r . z` of the iteration before. Infinity starts afresh, with no memory of the last direction. */
  let before = Infinity;
  let [stage, stageStart] = [0, 0];
  let damping: Damping | undefined;
  /** A damped stage that breaks down has solved its own system, which says nothing of the undamped one. */
  let cutShort = false;
  const stageIsOver = (): boolean =>
    stage < stages.length - 1 && (cutShort || stalled(history, stageStart, stages[stage].patience));
  while (history.length <= maxIterations) {
    const handsOn = stageIsOver();
    if (handsOn) [stage, stageStart, cutShort] = [stage + 1, history.length - 1, false];
    if (handsOn || damping?.outgrownBy(best.maps)) {
      copy(best, current);
      before = Infinity;
      const { damped } = stages[stage];
      damping = damped && dampingOf(damped, tolerance * size, best.maps);
    }
    const descent = damping?.residual(current.r, current.maps) ?? current.r;
    const z = smoothed ? stages[stage].precondition(descent) : descent;
    const alignment = dot(descent, z);
    const squaredLength = turn(p, z, alignment / before);
    before = alignment;

    operatorCalls++;
    const q = yield { vector: p, rough };
    const energy = dot(p, q) + (damping?.energy(p) ?? 0);
    const curvature = energy / squaredLength;
    if (!(curvature > Number.EPSILON * Math.max(matrixNorm, curvature) && alignment > 0)) {
      if (!rough && !damping) return yield* finish(best, 'stagnated');
      cutShort = !rough;
      yield* check(best);
      copy(best, current);
      [rough, before] = [false, Infinity];
      continue;
    }
    matrixNorm = Math.max(matrixNorm, curvature);

    current.misfit = advance(current.r, q, -alignment / energy);
    const roundingLevel = 4 * Number.EPSILON * matrixNorm * advance(current.maps, p, alignment / energy);
    if (smoothed) blend(current, best);
    else if (current.misfit < best.misfit) copy(current, best);
    history.push(answer.misfit / size);

    const goal = Math.max(tolerance * size, roundingLevel);
    if (answer.misfit <= goal && (!damping || current.misfit <= goal || stageIsOver())) {
      yield* check(answer);
      if (answer.misfit <= goal || answer.misfit > lastChecked / 2) return solution(answer, 'stagnated');
      copy(answer, smoothed ? current : best);
      lastChecked = lastRefreshed = answer.misfit;
      before = Infinity;
    } else if (
      rough &&
      ((history.length - 1) % REFRESH_PERIOD === 0 || current.misfit < REFRESH_DROP * lastRefreshed)
    ) {
      const drift = yield* check(current);
      lastRefreshed = current.misfit;
      if (!(drift <= MAX_DRIFT * current.misfit)) {
        copy(current, best);
        [rough, before] = [false, Infinity];
      }
    }
    if (abort?.aborted) return yield* finish(answer, 'interrupted');
  }
  return yield* finish(answer, 'max-iterations');
}

/** Whether the last `patience` iterations, all of them after `start`, have failed to halve the residual. */
function stalled(history: readonly number[], start: number, patience: number): boolean {
  const last = history.length - 1;
  return last - patience >= start && history[last] > history[last - patience] / 2;
}

function copy(from: Iterate, to: Iterate): void {
  to.maps.set(from.maps);
  to.r.set(from.r);
  to.misfit = from.misfit;
}

/** Moves `best` to the point with the least residual on its way to `next` (minimal residual smoothing). */
function blend(next: Iterate, best: Iterate): void {
  const { maps, r } = best;
  const { maps: nextMaps, r: nextR } = next;
  let along = 0;
  let squaredGap = 0;
  for (let i = 0; i < r.length; i++) {
    const gap = r[i] - nextR[i];
    along += r[i] * gap;
    squaredGap += gap * gap;
  }
  const share = Math.min(1, along / squaredGap);
  if (!(share > 0)) return;
  let total = 0;
  for (let i = 0; i < r.length; i++) {
    maps[i] += share * (nextMaps[i] - maps[i]);
    r[i] += share * (nextR[i] - r[i]);
    total += r[i] * r[i];
  }
  best.misfit = Math.sqrt(total);
}

/** `p = z + factor * p`. Returns the new `p . p`. */
function turn(p: Float64Array, z: Float64Array, factor: number): number {
  let total = 0;
  for (let i = 0; i < p.length; i++) {
    const value = z[i] + factor * p[i];
    p[i] = value;
    total += value * value;
  }
  return total;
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
