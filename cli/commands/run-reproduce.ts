import { join } from 'node:path';
import { reproduce } from '../../benchmarks/paper/reproduce.js';
import { localJobs } from '../../benchmarks/paper/run-parts.js';
import { chosenExecution } from '../execution.js';
import { runJob } from '../job.js';
import { progress } from '../progress.js';
import type { Flags } from './reproduce.js';

export function run(flags: Flags): Promise<void> {
  return runJob(flags, [], async (job) => {
    const result = await reproduce({
      ...flags,
      callTimeoutSeconds: flags.callTimeout,
      folder: join(flags.out, 'parts'),
      execution: chosenExecution(flags, job, localJobs(flags.full ?? false, flags.candidate !== undefined)),
      onProgress: progress,
    });
    return { result, held: result.problems.length === 0 };
  });
}
