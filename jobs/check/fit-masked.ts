// Masked cells are given the values that fit the data best, with all other cells held fixed.
import { setImmediate } from 'node:timers/promises';
import { startIteration, step } from '../../engine/mapmaking/conjugate-gradients.js';
import type { Checkpoint } from '../../engine/mapmaking/mapmaker.js';
import { diagonal as diagonalOf } from '../../engine/mapmaking/operator.js';
import { add } from '../../engine/vectors.js';
import type { Coverage } from './depth.js';
import type { NormalEquations } from './normal-equations.js';

export interface FitRule {
  readonly maxSteps: number;
  /** Whether to stop, given what chi-squared has fallen by after each step so far, and the descent now. */
  readonly enough?: (falls: readonly number[], descent: Float64Array) => boolean;
  readonly onStep?: (step: number) => void;
  readonly abort?: AbortSignal;
  readonly checkpoint?: Checkpoint;
}

export interface Fitted {
  readonly maps: Float64Array;
  /** `b - M^-1 s`. */
  readonly descent: Float64Array;
  /** What chi-squared fell by in the later half of the steps; zero if no step can lower it. */
  readonly lateFall: number;
}

/**
 * Conjugate gradients on the masked cells alone. Each step lowers chi-squared, so wherever it stops, the maps are
 * judged no better than they are.
 */
export async function fitMasked(
  { apply, coverage: { diagonal } }: Pick<NormalEquations, 'apply'> & { coverage: Pick<Coverage, 'diagonal'> },
  masked: Float64Array,
  start: Omit<Fitted, 'lateFall'>,
  { maxSteps, enough, onStep, abort, checkpoint }: FitRule,
): Promise<Fitted> {
  const precondition = diagonalOf(masked.map((free, i) => (free && diagonal[i] > 0 ? 1 / diagonal[i] : 0))).apply;
  const fresh = { state: startIteration(start.descent), falls: [0] };
  const { state, falls } = (checkpoint?.saved as typeof fresh | undefined) ?? fresh;
  const { maps: change, r: descent } = state.current;
  let moves = true;
  while (moves && falls.length <= maxSteps && !enough?.(falls, descent) && !abort?.aborted) {
    const steps = step(state, precondition);
    moves = steps.next(await apply(steps.next().value as Float64Array)).value === true;
    falls.push(state.fall);
    onStep?.(falls.length - 1);
    if (abort) await setImmediate();
    checkpoint?.save({ state, falls });
  }
  return { maps: add(start.maps, change), descent, lateFall: moves ? lateFall(falls) : 0 };
}

export function lateFall(falls: readonly number[]): number {
  return falls[falls.length - 1] - falls[Math.floor((falls.length - 1) / 2)];
}
