// Computes the parts that are not yet saved.
import { existsSync, rmSync } from 'node:fs';
import { InputError } from '../../engine/errors.js';
import { availableCores } from '../../engine/machine.js';
import { memoryLimit, requireMemory } from '../../engine/memory.js';
import { localExecutor } from '../../harness/tasks/local.js';
import { readSaved } from '../../harness/tasks/store.js';
import { runTasks, savedPaths, type TaskOptions } from '../../harness/tasks/tasks.js';
import type { Part } from './plan.js';
import type { PartName, PartStatus } from './result.js';
import { partTask, type PartRequest } from './task.js';

export interface PartOptions {
  /** Keeps the finished parts from run to run. Without it they are tasks like any other. */
  readonly folder?: string;
  readonly full: boolean;
  readonly only: readonly PartName[];
  readonly candidate?: PartRequest['candidate'];
  /** Threads for each part. Default: the cores that `localJobs` leaves it. */
  readonly threads?: number;
  readonly execution: TaskOptions;
  readonly onProgress?: (status: string) => void;
}

/** What the largest part of each size may hold. */
const PART_BYTES = { full: 3.5e9, reduced: 0.5e9 };
/** To ask of a cluster: several times what the longest part takes. A candidate's needs are not known. */
const NEEDS = { full: { cores: 2, bytes: 5e9, seconds: 7200 }, reduced: { cores: 1, bytes: 1.5e9, seconds: 1200 } };
/** A full run has about this many long parts, so further cores do better as threads. */
const MAX_JOBS = 8;

/** How many parts this machine runs at once. A candidate may use all the cores itself. */
export function localJobs(full: boolean, candidate: boolean): number {
  const fitting = Math.floor(memoryLimit() / PART_BYTES[full ? 'full' : 'reduced']);
  return candidate ? 1 : Math.max(1, Math.min(availableCores(), fitting, MAX_JOBS));
}

export async function runParts(
  parts: readonly Part[],
  options: PartOptions,
): Promise<{ outputs: Map<Part, unknown>; statuses: PartStatus[] }> {
  const { folder, full, only, candidate, execution, onProgress } = options;
  const requests = parts.map((part) => ({ part, candidate }));
  const paths = folder === undefined ? [] : await savedPaths(partTask, requests, folder);
  // A candidate's code can change behind the same command, so only its user can vouch for its saved parts.
  const resume = execution.resume || (folder !== undefined && !candidate);
  if (!resume && full && paths.some(existsSync)) {
    throw new InputError(
      `${folder ?? ''} holds parts that this candidate computed before. If its code is unchanged, add --resume. ` +
        'Otherwise delete that folder or choose another --out.',
    );
  }
  // What a candidate saved before must not mix with what it saves now, in the parts left out either.
  if (!resume) for (const path of paths) rmSync(path, { force: true });
  const earlier = paths.map((path) => readSaved(path));
  const pending = parts.filter((part, i) => only.includes(part.name) && !earlier[i]);
  if (full && pending.length > 0) requireMemory('A part of --full', PART_BYTES.full, 'Leave out --full.');

  const jobs = localJobs(full, candidate !== undefined);
  const share = Math.max(1, Math.floor(availableCores() / Math.min(jobs, pending.length)));
  // On a cluster a part uses the cores that it is given.
  const threads = options.threads ?? (execution.executor?.name === 'slurm' ? undefined : share);
  const reused = parts.filter((part) => only.includes(part.name)).length - pending.length;
  const endings = await runTasks(
    partTask,
    pending.map((part) => ({ part, threads, candidate })),
    {
      ...{ executor: localExecutor(jobs), ...execution, resume },
      needs: { ...(!candidate && NEEDS[full ? 'full' : 'reduced']), ...(threads && { cores: threads }) },
      ...(folder !== undefined && { folder, keep: true }),
      onProgress: (done, total, running) =>
        onProgress?.([`${reused + done} of ${reused + total} parts done`, ...running].join('; ')),
    },
  );

  const outputs = new Map<Part, unknown>();
  const statuses = parts.map((part, i): PartStatus => {
    const { name, label } = part;
    const saved = earlier.at(i);
    const ending = saved ? { status: 'done' as const, ...saved } : endings.find((_, k) => pending[k] === part);
    if (!ending || ending.status === 'cancelled') return { name, label, status: ending ? 'interrupted' : 'skipped' };
    if (ending.status !== 'done') return { name, label, status: 'failed', error: ending.message };
    outputs.set(part, ending.output);
    const { seconds, peakMemoryBytes } = ending;
    return { name, label, status: saved ? 'reused' : 'computed', seconds, peakMemoryBytes };
  });
  return { outputs, statuses };
}
