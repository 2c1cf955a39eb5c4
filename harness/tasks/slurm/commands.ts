// sbatch, squeue and scancel, which are all that is needed: results come back through the shared file system.
import { execFile } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { InputError, messageOf } from '../../../engine/errors.js';
import { writeFileAtomically } from '../../formats/files.js';

export interface JobArray {
  readonly id: string;
  /** Where it was sent, if not to the local cluster. */
  readonly cluster?: string;
  readonly script: string;
}

/** Such as `PENDING` for the reason `Priority`. */
export interface TaskState {
  readonly state: string;
  readonly reason: string;
}

/**
 * Settings that suit a person but would mislead us, and those of an allocation that we ourselves run in. The user's
 * account, partition and the like stay.
 */
const MISLEADING = /^(SQUEUE_|SCANCEL_|SBATCH_(WAIT|ERROR|INPUT|OPEN_MODE|REQUEUE)$|SLURM_(MEM_PER_|CPUS_))/;

/** Leaves a record in `folder`, for `cancelLeftOver`. */
export async function submit(script: string, flags: readonly string[], folder: string): Promise<JobArray> {
  const printed = await slurm('sbatch', [...flags, '--parsable', script]);
  const match = /^(\d+)(?:;(\S+))?$/m.exec(printed);
  if (!match) throw new InputError(`sbatch printed "${printed.trim()}", where a job id was expected.`);
  const array = { id: match[1], cluster: match.at(2), script };
  try {
    writeFileAtomically(recordIn(folder), JSON.stringify(array));
  } catch (error) {
    await cancel(array);
    throw error;
  }
  return array;
}

/** By task. Slurm forgets a task some minutes after its end. */
export async function statesOf(array: JobArray): Promise<Map<number, TaskState>> {
  const printed = await queue(array, '--array', '--states=all', '--format=%K %T %r');
  const rows = [...printed.matchAll(/^(\d+) (\w+) (.*)$/gm)];
  return new Map(rows.map(([, index, state, reason]) => [Number(index), { state, reason }]));
}

export async function cancel(array: JobArray): Promise<void> {
  await slurm('scancel', [...on(array), array.id]);
}

/** Cancels the array of a run that was killed outright. */
export async function cancelLeftOver(folder: string): Promise<void> {
  if (!existsSync(recordIn(folder))) return;
  const array = JSON.parse(readFileSync(recordIn(folder), 'utf8')) as JobArray;
  // Ids are used again in time, so the job must still be the one that runs our script.
  const scripts = await queue(array, '--format=%o').catch(() => '');
  if (scripts.split('\n').includes(array.script)) await cancel(array);
}

async function queue(array: JobArray, ...flags: string[]): Promise<string> {
  try {
    return await slurm('squeue', [...on(array), '--noheader', '--all', `--jobs=${array.id}`, ...flags]);
  } catch (error) {
    if (messageOf(error).includes('Invalid job id')) return '';
    throw error;
  }
}

function on({ cluster }: JobArray): string[] {
  return cluster === undefined ? [] : [`--clusters=${cluster}`];
}

function recordIn(folder: string): string {
  return join(folder, 'slurm-job');
}

async function slurm(program: string, args: readonly string[]): Promise<string> {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !MISLEADING.test(name)));
  try {
    return (await promisify(execFile)(program, args, { env })).stdout;
  } catch (error) {
    const { code, stderr } = error as { code?: unknown; stderr?: string };
    if (code === 'ENOENT')
      throw new InputError(
        `--executor slurm needs ${program}, which is not on PATH. Run it on a cluster's login node.`,
      );
    throw new InputError(`${program} failed: ${stderr?.trim() || messageOf(error)}`);
  }
}
