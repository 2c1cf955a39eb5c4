// Why a task left no result, from its state in Slurm, what Slurm printed for it, and its exit status.
import type { Ending } from '../executor.js';

/** The states from which a task that is not requeued goes no further. */
export const ENDED = /^(BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|TIMEOUT)$/;

/** The status with which `timeout` reports that time ran out. */
const TIMED_OUT = '124';

const BY_SLURM: [RegExp, Ending][] = [
  [
    /OUT_OF_MEMORY|oom.kill|exceeded (job )?memory limit/i,
    { how: 'ran out of memory: ask for more, as with --sbatch=--mem=16G', final: 'failed' },
  ],
  [
    /TIMEOUT|DEADLINE|DUE TO TIME LIMIT/,
    { how: "reached Slurm's time limit: ask for more, as with --sbatch=--time=8:00:00", final: 'failed' },
  ],
  [/PREEMPT/, { how: 'was preempted: raise --retries, or choose --sbatch=--qos=NAME or --sbatch=--partition=NAME' }],
  [/NODE.FAIL|BOOT_FAIL/, { how: 'lost its node: if that recurs, add --sbatch=--exclude=NODE' }],
  [/CANCELLED/, { how: 'was cancelled in Slurm' }],
];

export const UNSEEN: Ending = { how: 'left no result that can be seen here: every node must share --out' };

/** Nothing while a result may still be on its way. An empty `status` is one that has not arrived. */
export function endingOf(state: string, printed: string, status: string): Ending | undefined {
  const bySlurm = BY_SLURM.find(([sign]) => sign.test(`${state} ${printed}`));
  if (bySlurm) return bySlurm[1];
  if (status === TIMED_OUT) return { how: 'ran out of time', final: 'timeout' };
  return status === '' || status === '0' ? undefined : { how: `exited with status ${status}` };
}
