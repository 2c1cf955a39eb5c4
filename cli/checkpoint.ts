import { join } from 'node:path';
import { openCheckpoint, type Checkpoint, type Problem } from '../harness/tasks/checkpoint.js';
import type { Job, OutputOptions } from './job.js';
import { log } from './progress.js';

/** The checkpoint of `solve` or `check`. It is deleted once the job's files are written. */
export async function jobCheckpoint(
  { out, resume }: OutputOptions & { readonly resume?: boolean },
  { abort, whenStored }: Job,
  problem: Problem,
): Promise<Checkpoint> {
  const checkpoint = await openCheckpoint(problem, { folder: join(out, 'tasks'), resume, abort });
  if (resume)
    log(checkpoint.saved === undefined ? 'No saved state: starting afresh.' : 'Going on from the saved state.');
  whenStored(checkpoint.discard);
  return checkpoint;
}
