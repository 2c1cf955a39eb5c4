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
import { changedParts, copyOf, type Watched } from './changes.js';
import { checkReply } from './check-reply.js';
import { requireDomain, validateDomain } from './domain.js';
import { CandidateError, isUnsupported } from './errors.js';

export type AsyncOperations = {
  readonly [Name in OperationName]: (request: Requests[Name]) => Promise<Replies[Name]>;
};

export type CheckedImplementation = Omit<Implementation, OperationName> & Partial<AsyncOperations> & Required<Watched>;

/**
 * An implementation that can be trusted to keep to its types. It works on copies of the inputs; whatever it throws, and
 * any reply of the wrong type or shape or with NaN or infinity, becomes a `CandidateError`.
 */
export function checked(implementation: Implementation & Watched): CheckedImplementation {
  validateDomain(implementation);
  const { name, precision, minimumNorm, capabilities, domain, changedInputs } = implementation;
  let last: [original?: object, used?: object] = [];
  const operations: Partial<Operations> = implementation;
  const present = OPERATION_NAMES.filter((operation) => operations[operation]);
  return {
    name,
    precision,
    minimumNorm,
    capabilities,
    domain,
    changedInputs: changedInputs ?? (() => changedParts(last[0], last[1])),
    close: () => implementation.close?.(),
    ...asyncOperations(present, async (operation, request) => {
      requireCapabilities(implementation, request);
      requireDomain(implementation, request);
      const copy = copyOf(request);
      last = [request, copy];
      let reply: unknown;
      try {
        reply = await operations[operation]?.(copy);
      } catch (error) {
        if (error instanceof CandidateError) throw error;
        if (isUnsupported(error)) throw new CandidateError('unsupported', messageOf(error));
        const raised = new CandidateError('raised', `${operation} raised an error: ${messageOf(error)}`);
        throw Object.assign(raised, { cause: error });
      }
      return checkReply(operation, request, reply, domain);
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
