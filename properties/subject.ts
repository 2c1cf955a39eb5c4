import { colorsOfBlocks, oracle } from '../analytic/oracle.js';
import {
  OPERATION_NAMES,
  type Capability,
  type Domain,
  type Implementation,
  type OperationName,
} from '../engine/implementation.js';
import { checked, type AsyncOperations } from '../harness/candidates/checked.js';
import { arithmeticOf, type Arithmetic } from './arithmetic.js';

/** An implementation as a property sees it: every operation is there, and every reply has been checked for shape. */
export interface Subject extends AsyncOperations, Arithmetic {
  readonly minimumNorm: boolean;
  readonly capabilities: readonly Capability[];
  /** With `masksPixels`, maps have NaN in masked pixels. */
  readonly domain: Domain;
  /** The inputs that its last call changed in place. Undefined if its client cannot tell. */
  readonly changedInputs: () => readonly string[] | undefined;
  /** Whether the operation is the implementation's own. */
  readonly has: (operation: OperationName) => boolean;
  /** The level of each statistical test. */
  readonly alpha: number;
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
  const declared = implementation.capabilities ?? [];
  const filled = checked(oracle);
  const operations = Object.fromEntries(
    OPERATION_NAMES.map((name) => [name, own[name] ?? fromOthers[name] ?? filled[name]]),
  ) as AsyncOperations;
  return {
    ...operations,
    ...arithmeticOf(implementation.precision),
    minimumNorm: implementation.minimumNorm,
    // Efficiencies come only with polarization.
    capabilities: declared.filter((name) => name !== 'efficiency' || declared.includes('polarization')),
    domain: implementation.domain ?? {},
    changedInputs: own.changedInputs,
    has,
    alpha,
  };
}
