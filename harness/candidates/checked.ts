import { messageOf } from '../../engine/errors.js';
import {
  OPERATION_NAMES,
  type Implementation,
  type OperationName,
  type Operations,
  type Replies,
  type Requests,
} from '../../engine/implementation.js';
import { requireCapabilities } from './capabilities.js';
import { checkReply } from './check-reply.js';
import { CandidateError } from './errors.js';

export type AsyncOperations = {
  readonly [Name in OperationName]: (request: Requests[Name]) => Promise<Replies[Name]>;
};

export type CheckedImplementation = Omit<Implementation, OperationName> & Partial<AsyncOperations>;

/**
 * An implementation that can be trusted to keep to its types. It works on copies of the inputs; whatever it throws, and
 * any reply of the wrong type or shape or with NaN or infinity, becomes a `CandidateError`.
 */
export function checked(implementation: Implementation): CheckedImplementation {
  const { name, precision, minimumNorm, capabilities } = implementation;
  const operations: Partial<Operations> = implementation;
  const present = OPERATION_NAMES.filter((operation) => operations[operation]);
  return {
    name,
    precision,
    minimumNorm,
    capabilities,
    close: () => implementation.close?.(),
    ...asyncOperations(present, async (operation, request) => {
      requireCapabilities(implementation, request);
      let reply: unknown;
      try {
        reply = await operations[operation]?.(copyOf(request));
      } catch (error) {
        if (error instanceof CandidateError) throw error;
        const raised = new CandidateError('raised', `${operation} raised an error: ${messageOf(error)}`);
        throw Object.assign(raised, { cause: error });
      }
      return checkReply(operation, request, reply);
    }),
  };
}

/** The named operations, all served by one function. */
export function asyncOperations(
  names: readonly OperationName[],
  call: <Name extends OperationName>(name: Name, request: Requests[Name]) => Promise<Replies[Name]>,
): Partial<AsyncOperations> {
  return Object.fromEntries(names.map((name) => [name, (request: Requests[OperationName]) => call(name, request)]));
}

/** `structuredClone` would copy the whole buffer behind a view, and none of a shared one. */
function copyOf<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Float64Array) return value.slice() as T;
  if (Array.isArray(value)) return value.map(copyOf) as T;
  const copy = { ...value };
  for (const key in copy) copy[key] = copyOf(copy[key]);
  return copy;
}
