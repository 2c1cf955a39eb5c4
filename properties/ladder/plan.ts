import type { OperationName } from '../../engine/implementation.js';
import type { Shape } from '../trials/scene.js';
import { SOLVING, type Trial } from '../trials/trial.js';

/** All that a size stands for. */
export interface Plan extends Shape, Pick<Trial, 'sides' | 'maxIterations'> {
  readonly lmax?: number;
  /** `solve` is also given a prior, if it takes one. */
  readonly wiener?: boolean;
  /** `solve` is called only with a prior. */
  readonly priorOnly?: boolean;
  /** The case is sent in units this many decades from 1. */
  readonly unitDecades?: number;
}

export const SMALL = { nside: 1, bins: 2, peaks: 2, samples: 601 };
export const ISOTROPIC = ['harmonicBlocks', 'colors'] as const;
export const ONE_SOLVE = ['forward', 'adjoint', 'solve'] as const;

export function solves(operation: OperationName): boolean {
  return SOLVING.some((name) => name === operation);
}
