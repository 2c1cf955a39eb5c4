import type { Precision } from '../engine/implementation.js';
import type { StopRule } from '../engine/mapmaking/conjugate-gradients.js';

/** What can be asked of a precision. */
export interface Arithmetic {
  /** Machine epsilon. */
  readonly epsilon: number;
  /** The stopping rule that solves are given. */
  readonly stop: StopRule;
  /** Past this condition number, that rule says too little about the maps for a case to be worth running. */
  readonly maxCondition: number;
  /**
   * The relative error of a sum of this many terms. Up to 256 terms it exceeds the worst case, `terms * epsilon / 2`;
   * beyond, it is the probabilistic bound of Higham and Mary (2019), 16 standard deviations out.
   */
  readonly rounding: (terms: number) => number;
}

export function arithmeticOf(precision: Precision): Arithmetic {
  const single = precision === 'float32';
  const epsilon = single ? 2 ** -23 : 2 ** -52;
  return {
    epsilon,
    stop: { tolerance: single ? 1e-4 : 1e-10, maxIterations: 5000 },
    maxCondition: single ? 300 : 1e6,
    rounding: (terms) => 8 * epsilon * Math.sqrt(terms + 4),
  };
}
