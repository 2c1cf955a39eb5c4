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
}

export interface Control {
  /** For the executor's own files. */
  readonly folder: string;
  /** Cancels the jobs, running or waiting. */
  readonly abort?: AbortSignal;
  /** For each job, from its own start. */
  readonly timeoutSeconds?: number;
  /** Called once for each job that ends, with a phrase such as `was killed by SIGKILL`. */
  readonly onEnd: (index: number, how: string, timedOut?: boolean) => void;
}
