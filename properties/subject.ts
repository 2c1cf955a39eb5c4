import { colorsOfBlocks, oracle } from '../analytic/oracle.js';
import { OPERATION_NAMES, type Implementation, type OperationName, type Precision } from '../engine/implementation.js';
import type { StopRule } from '../engine/mapmaking/conjugate-gradients.js';
import { checked, type AsyncOperations } from './candidates/checked.js';

/** An implementation as a property sees it: every operation is there, and every reply has been checked for shape. */
export interface Subject extends AsyncOperations, Arithmetic {
  readonly minimumNorm: boolean;
  /** Whether the operation is the implementation's own. */
  readonly has: (operation: OperationName) => boolean;
  /** The level of each statistical test. */
  readonly alpha: number;
}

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

/** A missing operation is built from the implementation's others where that tests them, and from an oracle if not. */
export function subjectOf(implementation: Implementation, alpha: number): Subject {
  const own = checked(implementation);
  const has = (operation: OperationName): boolean => own[operation] !== undefined;
  const fromOthers: Partial<AsyncOperations> = {
    ...(has('solveMany') && {
      solve: async ({ tod, ...rest }) => (await operations.solveMany({ ...rest, tods: [tod] }))[0],
    }),
    ...((has('solve') || has('solveMany')) && {
      filter: async ({ observation, signal, stop }) =>
        (await operations.solve({ observation, stop, tod: await oracle.forward({ observation, signal }) })).maps,
    }),
    ...(has('harmonicBlocks') && {
      colors: async (request) => colorsOfBlocks(await operations.harmonicBlocks(request)),
    }),
  };
  const filled = checked(oracle);
  const operations = Object.fromEntries(
    OPERATION_NAMES.map((name) => [name, own[name] ?? fromOthers[name] ?? filled[name]]),
  ) as AsyncOperations;
  return {
    ...operations,
    ...arithmeticOf(implementation.precision),
    minimumNorm: implementation.minimumNorm,
    has,
    alpha,
  };
}
