import { join } from 'node:path';
import { InputError } from '../engine/errors.js';
import { localExecutor } from '../harness/tasks/local.js';
import { slurmExecutor } from '../harness/tasks/slurm/executor.js';
import type { TaskOptions } from '../harness/tasks/tasks.js';
import type { ExecutorFlags } from './executor.js';
import type { Job } from './job.js';

/** `localJobs` is the default of `--jobs` on this machine; without it, one for each core. */
export function chosenExecution(
  flags: ExecutorFlags,
  { abort, warn, whenStored }: Job,
  localJobs?: number,
): TaskOptions {
  const { executor, jobs, sbatch, retries, resume, out } = flags;
  if (sbatch && executor !== 'slurm') throw new InputError('--sbatch has no effect without --executor slurm.');
  return {
    executor: executor === 'slurm' ? slurmExecutor({ sbatch, parallel: jobs }) : localExecutor(jobs ?? localJobs),
    folder: join(out, 'tasks'),
    resume,
    retries,
    abort,
    warn,
    whenStored,
  };
}
