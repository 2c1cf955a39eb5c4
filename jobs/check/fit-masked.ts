// Masked cells are given the values that fit the data best, with all other cells held fixed.
import { setImmediate } from 'node:timers/promises';
import { combine } from '../../engine/fast/conjugate-gradients.js';
import type { Checkpoint } from '../../engine/mapmaking/mapmaker.js';
import { divided, dot, picked } from '../../engine/vectors.js';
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
  // On a patch these are a small part of the whole sphere's values.
  const free: number[] = [];
  for (let i = 0; i < masked.length; i++) if (masked[i] && diagonal[i] > 0) free.push(i);
  const weights = picked(diagonal, free);
  const fresh = { ...start, direction: new Float64Array(masked.length), before: Infinity, first: 0, falls: [0] };
  const state = (checkpoint?.saved as FitState | undefined) ?? fresh;
  const { falls, direction } = state;
  const [maps, descent] = [state.maps.slice(), state.descent.slice()];
  let { before, first }: FitState = state;
  while (falls.length <= maxSteps && !enough?.(falls, descent) && !abort?.aborted) {
    const own = picked(descent, free);
    const scaled = divided(own, weights);
    const alignment = dot(own, scaled);
    first ||= alignment;
    if (!(alignment > Number.EPSILON * first)) return { maps, descent, lateFall: 0 };
    addAt(direction, free, alignment / before, scaled, 1);
    const product = await apply(direction);
    const along = picked(direction, free);
    const step = alignment / dot(along, picked(product, free));
    if (!(step > 0 && step < Infinity)) return { maps, descent, lateFall: 0 };
    addAt(maps, free, 1, along, step);
    combine(descent, 1, product, -step);
    before = alignment;
    falls.push(falls[falls.length - 1] + step * alignment);
    onStep?.(falls.length - 1);
    if (abort) await setImmediate();
    checkpoint?.save({ maps, descent, direction, before, first, falls } satisfies FitState);
  }
  return { maps, descent, lateFall: lateFall(falls) };
}

/** `x = a x + b y` at some indices, for each of which `y` has a value. */
function addAt(x: Float64Array, indices: readonly number[], a: number, y: Float64Array, b: number): void {
  for (let i = 0; i < y.length; i++) x[indices[i]] = a * x[indices[i]] + b * y[i];
}

export function lateFall(falls: readonly number[]): number {
  return falls[falls.length - 1] - falls[Math.floor((falls.length - 1) / 2)];
}
