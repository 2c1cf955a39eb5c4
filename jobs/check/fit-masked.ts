// Masked cells are given the values that fit the data best, with all other cells held fixed.
import { setImmediate } from 'node:timers/promises';
import type { Checkpoint } from '../../engine/mapmaking/mapmaker.js';
import { add, dot } from '../../engine/vectors.js';
import type { Coverage } from './depth.js';
import type { NormalEquations } from './normal-equations.js';

export interface FitRule {
  readonly maxSteps: number;
  /** Whether to stop, given what chi-squared has fallen by after each step so far. */
  readonly enough?: (falls: readonly number[]) => boolean;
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

interface FitState extends Omit<Fitted, 'lateFall'> {
  readonly direction: Float64Array;
  /** The preconditioned square of the descent: at the last step, and at the first. */
  readonly before: number;
  readonly first: number;
  readonly falls: number[];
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
  const inverse = masked.map((isMasked, i) => (isMasked && diagonal[i] > 0 ? 1 / diagonal[i] : 0));
  const fresh = { ...start, direction: new Float64Array(masked.length), before: Infinity, first: 0, falls: [0] };
  const state = (checkpoint?.saved as FitState | undefined) ?? fresh;
  const { falls } = state;
  let { maps, descent, direction, before, first }: FitState = state;
  while (falls.length <= maxSteps && !enough?.(falls) && !abort?.aborted) {
    const z = descent.map((value, i) => value * inverse[i]);
    const alignment = dot(descent, z);
    first ||= alignment;
    if (!(alignment > Number.EPSILON * first)) return { maps, descent, lateFall: 0 };
    direction = add(z, direction, alignment / before);
    const product = await apply(direction);
    const step = alignment / dot(direction, product);
    if (!(step > 0 && step < Infinity)) return { maps, descent, lateFall: 0 };
    [maps, descent, before] = [add(maps, direction, step), add(descent, product, -step), alignment];
    falls.push(falls[falls.length - 1] + step * alignment);
    onStep?.(falls.length - 1);
    if (abort) await setImmediate();
    checkpoint?.save({ maps, descent, direction, before, first, falls } satisfies FitState);
  }
  return { maps, descent, lateFall: lateFall(falls) };
}

export function lateFall(falls: readonly number[]): number {
  return falls[falls.length - 1] - falls[Math.floor((falls.length - 1) / 2)];
}
