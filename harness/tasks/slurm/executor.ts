// Job arrays, one after the other, as long as the site allows.
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { InputError, messageOf } from '../../../engine/errors.js';
import { quoteForShell } from '../../candidates/launch.js';
import { BOUNDS_CHECKS } from '../../constants.js';
import { writeFileAtomically } from '../../formats/files.js';
import { textOf, type Control, type Executor, type Job } from '../executor.js';
import { cancel, statesOf, submit, type JobArray } from './commands.js';
import { ENDED, endingOf, UNSEEN } from './endings.js';
import { ownFlags, requestsOf } from './requests.js';
import { outlookOf } from './waiting.js';

export interface SlurmOptions {
  /** Passed on to sbatch, such as `--partition=short`. */
  readonly sbatch?: readonly string[];
  /** The most tasks to run at once. Default: as many as Slurm allows. */
  readonly parallel?: number;
}

/** What Slurm's default `MaxArraySize` allows. */
const MAX_ARRAY = 1000;
const [FIRST_POLL_SECONDS, LAST_POLL_SECONDS] = [0.5, 10];
/** A controller may be away for a while, as when it restarts. */
const MAX_FAILED_POLLS = 30;
/** NFS hides a new file for up to a minute by default. */
const LATE_MILLISECONDS = 120_000;

/** Not every limit can be looked up by a user, so each is learned from Slurm's refusal. */
const TOO_MANY = /Invalid job array specification|MaxSubmit|GrpSubmit|Resource temporarily unavailable/;
const TOO_LARGE =
  /can ?not be satisfied|configuration is not available|time limit is invalid|than permitted|Per(Job|Node|Limit)|QOSMin|Partition(Time|Config)/i;

export function slurmExecutor({ sbatch = [], parallel }: SlurmOptions = {}): Executor {
  return {
    name: 'slurm',
    async run(jobs, control) {
      const [own, needs] = [ownFlags(sbatch), control.needs ?? {}];
      // A time taken with fewer cores than threads would be a wrong one.
      const least = requestsOf(needs.timed && needs.cores !== 1 ? { cores: needs.cores } : {}, own);
      let [length, requests] = [MAX_ARRAY, requestsOf(needs, own)];
      for (let first = 0; first < jobs.length && !control.abort?.aborted;) {
        const batch = jobs.slice(first, first + length);
        const array = `--array=0-${batch.length - 1}${parallel === undefined ? '' : `%${parallel}`}`;
        try {
          await runArray(batch, [...requests, ...own, array], control);
          first += batch.length;
        } catch (error) {
          if (batch.length > 1 && TOO_MANY.test(messageOf(error))) length = Math.ceil(batch.length / 2);
          else if (requests.length > least.length && TOO_LARGE.test(messageOf(error))) {
            const dropped = requests.filter((flag) => !least.includes(flag));
            control.warn?.(`Slurm does not grant ${dropped.join(' ')}, so the tasks get the site's defaults.`);
            requests = least;
          } else throw error;
        }
      }
    },
  };
}

async function runArray(jobs: readonly Job[], flags: readonly string[], control: Control): Promise<void> {
  // New names each time, so that nothing that arrives late from an earlier try is taken for this one's.
  const folder = mkdtempSync(join(control.folder, 'array-'));
  const script = join(folder, 'array.sh');
  writeFileAtomically(script, scriptOf(jobs, folder, control.timeoutSeconds));
  // A backslash would switch off Slurm's patterns.
  const output = folder.includes('\\') ? '/dev/null' : join(folder.replaceAll('%', '%%'), '%a.out');
  const defaults = ['--job-name=polymap', `--output=${output}`, '--no-requeue'];
  const array = await submit(script, [...defaults, ...flags], control.folder);
  const waiting = new Map(jobs.entries());
  try {
    await watch(array, waiting, folder, control);
  } finally {
    if (waiting.size > 0) await cancel(array);
  }
}

function scriptOf(jobs: readonly Job[], folder: string, timeoutSeconds?: number): string {
  const limit = timeoutSeconds === undefined ? [] : ['timeout', '--kill-after=5', String(timeoutSeconds)];
  const cases = jobs.map(
    ({ command, log }, i) =>
      `${i}) ${[...limit, ...command].map(quoteForShell).join(' ')} >>${quoteForShell(log)} 2>&1 ;;`,
  );
  return `#!/bin/sh
[ "$(ulimit -v)" = unlimited ] || export NODE_OPTIONS="$NODE_OPTIONS ${BOUNDS_CHECKS}" MALLOC_ARENA_MAX=2
case "$SLURM_ARRAY_TASK_ID" in
${cases.join('\n')}
esac
echo $? >${quoteForShell(folder)}/"$SLURM_ARRAY_TASK_ID".status
`;
}

/** Takes each job off `waiting` as its end becomes known. */
async function watch(array: JobArray, waiting: Map<number, Job>, folder: string, control: Control): Promise<void> {
  const { abort, warn } = control;
  let reasonsSince = new Map<string, number>();
  const ends = new Map<number, { readonly state: string; readonly at: number }>();
  for (let [pause, failedPolls] = [FIRST_POLL_SECONDS, 0]; waiting.size > 0;) {
    await setTimeout(1000 * pause, undefined, { signal: abort }).catch(() => undefined);
    if (abort?.aborted) return;
    pause = Math.min(1.15 * pause, LAST_POLL_SECONDS);
    const states = await statesOf(array).catch((error: unknown) => {
      if (++failedPolls > MAX_FAILED_POLLS) throw error;
    });
    if (!states) continue;
    failedPolls = 0;
    const reasons = [...states.values()].flatMap(({ state, reason }) => (state === 'PENDING' ? [reason] : []));
    reasonsSince = new Map(reasons.map((reason) => [reason, reasonsSince.get(reason) ?? Date.now()]));
    for (const [reason, since] of reasonsSince) {
      const outlook = outlookOf(reason, Date.now() - since);
      if (outlook === 'unusual') warn?.(`Job ${array.id} is kept waiting (${reason}): see scontrol show job.`);
      if (outlook !== 'never') continue;
      throw new InputError(`Slurm would never start job ${array.id} (${reason}). Change the request with --sbatch.`);
    }
    for (const [index, job] of waiting) {
      const state = states.get(index)?.state ?? 'COMPLETED';
      if (!ENDED.test(state)) continue;
      const end = ends.get(index) ?? { state, at: Date.now() };
      ends.set(index, end);
      const [printed, status] = ['out', 'status'].map((kind) => textOf(join(folder, `${index}.${kind}`)));
      const ending = endingOf(end.state, printed, status);
      if (!ending && !job.isDone() && Date.now() - end.at < LATE_MILLISECONDS) continue;
      const { how, final } = ending ?? UNSEEN;
      waiting.delete(index);
      job.onEnd({
        how: `${how} (job ${array.id}_${index}${printed && `; Slurm said: ${printed.slice(-300)}`})`,
        final,
      });
    }
  }
}
