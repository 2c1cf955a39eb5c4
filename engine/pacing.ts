import { setImmediate } from 'node:timers/promises';

/** Long work that says, between its parts, what it is doing. */
export type Work<Result> = Generator<string, Result, void>;

export interface Monitor {
  /** Told now and then what long work is under way. */
  readonly onProgress?: (status: string) => void;
  /** Ends a solve after the current iteration, as `interrupted`. Work before the first iteration throws its reason. */
  readonly abort?: AbortSignal;
  /** Other processes do the same work. Pauses come by each one's clock, so none may stop at one. */
  readonly inStep?: boolean;
}

const PAUSE_EVERY_MS = 200;

/** Runs work to its end, letting signals and timers in. */
export async function paced<Result>(work: Work<Result>, { onProgress, abort, inStep }: Monitor = {}): Promise<Result> {
  for (let paused = performance.now(); ;) {
    const next = work.next();
    if (next.done) return next.value;
    if (performance.now() - paused < PAUSE_EVERY_MS) continue;
    onProgress?.(next.value);
    await setImmediate();
    if (!inStep) abort?.throwIfAborted();
    paused = performance.now();
  }
}

/** Runs work to its end without a pause. */
export function atOnce<Result>(work: Work<Result>): Result {
  for (;;) {
    const next = work.next();
    if (next.done) return next.value;
  }
}

export function percentDone(what: string, done: number, total: number): string {
  return `${what}: ${Math.floor((100 * done) / total)} %`;
}
