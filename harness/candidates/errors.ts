/**
 * How a call went wrong. `unavailable` means that the candidate never started or used up its restarts; every further
 * call then fails at once.
 */
export type CandidateErrorKind = 'raised' | 'bad-reply' | 'crashed' | 'timeout' | 'unavailable';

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
