// The options of the commands whose work is independent tasks.
import { Option, type Command } from 'commander';
import { join } from 'node:path';
import { InputError } from '../engine/errors.js';
import { localExecutor } from '../harness/tasks/local.js';
import { slurmExecutor } from '../harness/tasks/slurm.js';
import { DEFAULT_RETRIES, type TaskOptions } from '../harness/tasks/tasks.js';
import type { Job, OutputOptions } from './job.js';
import { wholeNumber } from './options.js';

export interface ExecutorFlags extends OutputOptions {
  readonly executor: 'local' | 'slurm';
  readonly jobs?: number;
  readonly sbatch?: string[];
  readonly retries: number;
  readonly resume?: boolean;
}

export function withExecutorOptions(command: Command): Command {
  return command
    .addOption(new Option('--executor <name>', 'where tasks run').choices(['local', 'slurm']).default('local'))
    .option('--jobs <n>', 'the most tasks at once', wholeNumber(1, 10_000))
    .option(
      '--sbatch <option>',
      'an option for sbatch, as in --sbatch=--partition=short; may be repeated',
      (text: string, before?: string[]) => [...(before ?? []), text],
    )
    .option('--retries <n>', 'further tries of a task that crashes', wholeNumber(0, 100), DEFAULT_RETRIES)
    .option('--resume', 'keep the tasks that an unfinished run completed in --out');
}

/** `localJobs` is the default of `--jobs` on this machine; without it, one for each core. */
export function chosenExecution(flags: ExecutorFlags, { abort, warn }: Job, localJobs?: number): TaskOptions {
  const { executor, jobs, sbatch, retries, resume, out } = flags;
  if (sbatch && executor !== 'slurm') throw new InputError('--sbatch has no effect without --executor slurm.');
  return {
    executor: executor === 'slurm' ? slurmExecutor({ sbatch, parallel: jobs }) : localExecutor(jobs ?? localJobs),
    folder: join(out, 'tasks'),
    resume,
    retries,
    abort,
    warn,
  };
}
