// Outside implementations: any program that speaks the protocol, or a TypeScript or JavaScript module.
import { InputError } from '../../engine/errors.js';
import {
  CAPABILITIES,
  OPERATION_NAMES,
  type Declaration,
  type Domain,
  type OperationName,
  type Replies,
  type Requests,
} from '../../engine/implementation.js';
import { requireCapabilities } from './capabilities.js';
import { checkReply } from './check-reply.js';
import { asyncOperations, type CheckedImplementation } from './checked.js';
import { DEFAULT_LIMITS } from './constants.js';
import { requireDomain } from './domain.js';
import { CandidateError } from './errors.js';
import { launchOf } from './launch.js';
import { domainSchema } from './result.js';
import { Supervisor, type Limits } from './supervisor.js';
import { decodeReply, replyRoom } from './wire-replies.js';
import { encodeRequest } from './wire-requests.js';

export { DEFAULT_LIMITS };

export interface CandidateOptions extends Partial<Limits> {
  readonly cwd?: string;
  /** Added to polymap's own environment. */
  readonly env?: NodeJS.ProcessEnv;
  /** Closes the candidate, even while it starts. */
  readonly abort?: AbortSignal;
}

/** All but `wallSeconds` are the candidate's own figures, and leave out the time spent on the protocol. */
export interface CallMeasures {
  /** From sending the call to receiving the reply. A restart is not part of it. */
  readonly wallSeconds: number;
  readonly computeSeconds?: number;
  readonly cpuSeconds?: number;
  /** The part of `computeSeconds` for which its thread waited for a core. */
  readonly queuedSeconds?: number;
  /** The largest resident size of the process since it started. */
  readonly peakMemoryBytes?: number;
}

/** An implementation in another process. Its replies are checked, and calls that overlap wait their turn. */
export interface Candidate extends CheckedImplementation {
  /** Of the software that it stands for, if it says. */
  readonly version?: string;
  /** Ends a pending call, the process and its children. */
  readonly close: () => Promise<void>;
  /** Cuts calls short at a time, as from `Date.now()`. Until it is lifted, no failure counts toward `maxRestarts`. */
  readonly setDeadline: (epochMs: number | undefined) => void;
  /** Of the last call that got a reply. */
  readonly lastCall: () => CallMeasures;
  /** The same process, as if it had declared another domain. */
  readonly withDomain: (domain: Domain) => Candidate;
}

/**
 * Starts a candidate: a path that ends in .ts, .mts, .js or .mjs is a module, and anything else is a shell command.
 * Rejects with a `CandidateError` of kind `unavailable` if it does not start.
 */
export async function loadCandidate(spec: string, options: CandidateOptions = {}): Promise<Candidate> {
  const supervisor = new Supervisor(launchOf(spec, options.cwd, options.env), limitsOf(options), options.abort);
  const hello = await supervisor.start();
  const capabilities = CAPABILITIES.filter((capability) => hello.capabilities.includes(capability));
  const { name, precision, minimumNorm } = hello;
  const present = OPERATION_NAMES.filter((operation) => hello.operations.includes(operation));
  let calls = 0;
  let measures: CallMeasures = { wallSeconds: 0 };
  let changed: readonly string[] = [];

  async function call<Name extends OperationName>(
    declaration: Declaration,
    name: Name,
    request: Requests[Name],
  ): Promise<Replies[Name]> {
    requireCapabilities(declaration, request);
    requireDomain(declaration, request);
    const message = encodeRequest(name, ++calls, request);
    const { header, arrays, wallSeconds } = await supervisor.call(name, message, replyRoom(name, request));
    try {
      if (header.type === 'error') {
        if (header.unsupported) throw new CandidateError('unsupported', header.message);
        throw header.badReply
          ? new CandidateError('bad-reply', `${name} gave a bad reply: ${header.message}`)
          : new CandidateError('raised', `${name} raised an error: ${header.message}`);
      }
      const { computeSeconds, queuedSeconds, cpuSeconds, peakMemoryBytes } = header;
      measures = { wallSeconds, computeSeconds, queuedSeconds, cpuSeconds, peakMemoryBytes };
      changed = header.changed ?? [];
      return checkReply(name, request, decodeReply(name, request, arrays), declaration.domain);
    } catch (error) {
      if (!(error instanceof CandidateError)) throw error;
      const traceback = header.type === 'error' ? header.traceback : undefined;
      throw await supervisor.withStderr(error.kind, error.message, traceback);
    }
  }

  function withDomain(domain: Domain): Candidate {
    const limited = Object.keys(domain).length > 0;
    const declaration = { name, precision, minimumNorm, capabilities, ...(limited && { domain }) };
    return {
      ...declaration,
      ...asyncOperations(present, (operation, request) => call(declaration, operation, request)),
      version: hello.version,
      close: () => supervisor.close(),
      setDeadline: (epochMs) => void (supervisor.deadline = epochMs),
      lastCall: () => measures,
      changedInputs: () => (hello.watchesInputs ? changed : undefined),
      withDomain,
    };
  }
  return withDomain(domainSchema.parse(hello));
}

function limitsOf({
  startTimeoutSeconds = DEFAULT_LIMITS.startTimeoutSeconds,
  callTimeoutSeconds = DEFAULT_LIMITS.callTimeoutSeconds,
  maxRestarts = DEFAULT_LIMITS.maxRestarts,
}: CandidateOptions): Limits {
  for (const [name, value] of Object.entries({ startTimeoutSeconds, callTimeoutSeconds })) {
    if (!(value > 0)) throw new InputError(`${name} is ${value}, but must be a positive number.`);
  }
  if (!(maxRestarts >= 0)) throw new InputError(`maxRestarts is ${maxRestarts}, but must be 0 or more.`);
  return { startTimeoutSeconds, callTimeoutSeconds, maxRestarts };
}
