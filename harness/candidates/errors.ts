/**
 * How a call went wrong. `unavailable` means that the candidate never started or used up its restarts; every further
 * call then fails at once. Two kinds are no failure: it declined the case (`unsupported`), or was never sent it.
 */
export type CandidateErrorKind =
  'raised' | 'bad-reply' | 'crashed' | 'timeout' | 'unavailable' | 'unsupported' | 'out-of-domain';

/** A candidate gave no usable answer. The message is clear by itself, and `stderr` holds the end of what it printed. */
export class CandidateError extends Error {
  override readonly name = 'CandidateError';

  constructor(
    readonly kind: CandidateErrorKind,
    message: string,
    readonly stderr = '',
  ) {
    super(message);
  }
}

/** Goes by the name, since a module may have its own copy of the class, or none. */
export function isUnsupported(error: unknown): boolean {
  return error instanceof Error && error.name === 'Unsupported';
}
