import { existsSync, readFileSync } from 'node:fs';
/** Somewhere to run commands. Tasks, results, retries and resuming are `runTasks`'s business, not an executor's. */
export interface Executor {
  readonly name: 'local' | 'slurm';
  /** Tries each job once, and resolves when none is running any more. */
  readonly run: (jobs: readonly Job[], control: Control) => Promise<void>;
}

export interface Job {
  /** A program and its arguments. No shell reads them. */
  readonly command: readonly string[];
  /** The file for all that it prints. */
  readonly log: string;
  /** Whether its result can be read here. */
  readonly isDone: () => boolean;
  /** Called once, when it has ended. */
  readonly onEnd: (ending: Ending) => void;
}

export interface Ending {
  /** A phrase such as `was killed by SIGKILL`. */
  readonly how: string;
  /** The task's outcome if it left no result, where another try would end the same way. */
  readonly final?: 'timeout' | 'failed';
}

/** What the largest task needs, with a margin. A cluster is asked for it. */
export interface Needs {
  readonly cores?: number;
  readonly bytes?: number;
  readonly seconds?: number;
  /** The tasks measure their own time, so they must not run on fewer cores. */
  readonly timed?: boolean;
}

export interface Control {
  /** For the executor's own files. */
  readonly folder: string;
  /** Cancels the jobs, running or waiting. */
  readonly abort?: AbortSignal;
  /** For each job, from its own start. */
  readonly timeoutSeconds?: number;
  readonly needs?: Needs;
  readonly warn?: (message: string) => void;
}

/** What a file holds so far, if anything. */
export function textOf(path: string): string {
  return existsSync(path) ? readFileSync(path, 'utf8').trim() : '';
}
