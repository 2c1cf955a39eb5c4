// Job arrays. Only sbatch, squeue and scancel are needed: results come back through the shared file system.
import { execFile } from 'node:child_process';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { InputError, messageOf } from '../../engine/errors.js';
import { quoteForShell } from '../candidates/launch.js';
import { writeFileAtomically } from '../formats/files.js';
import type { Control, Executor, Job } from './executor.js';

export interface SlurmOptions {
  /** Passed on to sbatch, such as `--partition=short`. */
  readonly sbatch?: readonly string[];
  /** The most tasks to run at once. Default: as many as Slurm allows. */
  readonly parallel?: number;
}

/** Slurm's default `MaxArraySize` allows this many. More go in several arrays, one after the other. */
const MAX_ARRAY = 1000;
const [FIRST_POLL_SECONDS, LAST_POLL_SECONDS] = [0.5, 10];
/** A controller may be away for a while, as when it restarts. */
const MAX_FAILED_POLLS = 30;
/** The status with which `timeout` reports that time ran out. */
const TIMED_OUT = 124;

export function slurmExecutor(options: SlurmOptions = {}): Executor {
  return {
    name: 'slurm',
    async run(jobs, control) {
      for (let first = 0; first < jobs.length && !control.abort?.aborted; first += MAX_ARRAY) {
        const onEnd: Control['onEnd'] = (index, ...rest) => control.onEnd(first + index, ...rest);
        await runArray(jobs.slice(first, first + MAX_ARRAY), { ...control, onEnd }, options);
      }
    },
  };
}

async function runArray(jobs: readonly Job[], control: Control, options: SlurmOptions): Promise<void> {
  const { folder, abort, onEnd } = control;
  for (const i of jobs.keys()) rmSync(statusFile(folder, i), { force: true });
  const id = await submit(jobs, control, options);
  writeFileAtomically(idFile(folder), `${id} ${scriptFile(folder)}`);
  const waiting = new Set(jobs.keys());
  try {
    let [pause, failedPolls] = [FIRST_POLL_SECONDS, 0];
    while (waiting.size > 0) {
      await sleep(1000 * pause, undefined, { signal: abort }).catch(() => undefined);
      if (abort?.aborted) return;
      pause = Math.min(1.15 * pause, LAST_POLL_SECONDS);
      const queued = await queuedTasks(id).catch((error: unknown) => {
        if (++failedPolls > MAX_FAILED_POLLS) throw error;
        return undefined;
      });
      if (!queued) continue;
      failedPolls = 0;
      for (const index of [...waiting].filter((one) => !queued.has(one))) {
        waiting.delete(index);
        onEnd(index, ...ending(statusFile(folder, index), `${id}_${index}`));
      }
    }
  } finally {
    if (waiting.size > 0) await slurm('scancel', [id]);
    rmSync(idFile(folder), { force: true });
  }
}

async function submit(
  jobs: readonly Job[],
  control: Control,
  { sbatch = [], parallel }: SlurmOptions,
): Promise<string> {
  const { folder, timeoutSeconds } = control;
  const limit = timeoutSeconds === undefined ? [] : ['timeout', '--kill-after=5', String(timeoutSeconds)];
  const cases = jobs.map((job, i) => {
    const [log, status] = [job.log, statusFile(folder, i)].map(quoteForShell);
    return `${i}) ${[...limit, ...job.command].map(quoteForShell).join(' ')} >>${log} 2>&1; echo $? >${status} ;;`;
  });
  const script = scriptFile(folder);
  writeFileAtomically(script, ['#!/bin/sh', 'case "$SLURM_ARRAY_TASK_ID" in', ...cases, 'esac', ''].join('\n'));
  const array = `--array=0-${jobs.length - 1}${parallel === undefined ? '' : `%${parallel}`}`;
  const defaults = ['--job-name=polymap', '--output=/dev/null', '--no-requeue'];
  const printed = await slurm('sbatch', [...defaults, ...sbatch, '--parsable', array, script]);
  const id = /^(\d+)(;.*)?$/m.exec(printed)?.[1];
  if (id === undefined) throw new InputError(`sbatch printed "${printed.trim()}", where a job id was expected.`);
  return id;
}

/** A run that was killed outright could not cancel its array, which would now do the same tasks again. */
export async function cancelLeftOver(folder: string): Promise<void> {
  if (!existsSync(idFile(folder))) return;
  const job = readFileSync(idFile(folder), 'utf8');
  const [id] = job.split(' ');
  // Ids are used again in time, so the job must still be the one that runs our script.
  const queued = await slurm('squeue', ['--noheader', `--jobs=${id}`, '--format=%F %o']).catch(() => '');
  if (queued.split('\n').includes(job)) await slurm('scancel', [id]);
}

async function queuedTasks(id: string): Promise<Set<number>> {
  try {
    const printed = await slurm('squeue', ['--noheader', '--all', '--array', `--jobs=${id}`, '--format=%K']);
    return new Set(printed.match(/\d+/g)?.map(Number));
  } catch (error) {
    if (messageOf(error).includes('Invalid job id')) return new Set();
    throw error;
  }
}

function ending(file: string, id: string): [how: string, timedOut?: boolean] {
  if (!existsSync(file))
    return [`was ended by Slurm, or could not write to the task folder (job ${id}; every node must see --out)`];
  const status = Number(readFileSync(file, 'utf8'));
  return status === TIMED_OUT ? ['ran out of time', true] : [`exited with status ${status} (job ${id})`];
}

async function slurm(program: string, args: readonly string[]): Promise<string> {
  // Settings such as SQUEUE_STATES or SCANCEL_INTERACTIVE suit a person, and would mislead us.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(SQUEUE|SCANCEL)_/.test(name)));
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

function statusFile(folder: string, index: number): string {
  return join(folder, `${index}.status`);
}

function idFile(folder: string): string {
  return join(folder, 'slurm-job');
}

function scriptFile(folder: string): string {
  return join(folder, 'array.sh');
}
