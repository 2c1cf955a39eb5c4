// Computes the parts that are not yet saved.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { InputError } from '../../engine/errors.js';
import { memoryLimit, requireMemory } from '../../engine/memory.js';
import { localExecutor } from '../../harness/tasks/local.js';
import { runTasks, type TaskOptions } from '../../harness/tasks/tasks.js';
import type { Part } from './plan.js';
import type { PartName, PartStatus } from './result.js';
import { partPaths, readPart } from './store.js';
import { partTask, statusPath, type PartRequest } from './task.js';

export interface PartOptions {
  /** Where finished parts are kept. On a cluster every node must see it. */
  readonly folder: string;
  readonly full: boolean;
  readonly only: readonly PartName[];
  readonly candidate?: PartRequest['candidate'] & { readonly name: string };
  /** Threads for each part. Default: the cores that `localJobs` leaves it. */
  readonly threads?: number;
  readonly execution: TaskOptions;
  readonly onProgress?: (status: string) => void;
}

/** What the largest part of each size may hold. */
const PART_BYTES = { full: 3.5e9, reduced: 0.5e9 };
/** A full run has about this many long parts, so further cores do better as threads. */
const MAX_JOBS = 8;
const POLL_MILLISECONDS = 500;

/** How many parts this machine runs at once. A candidate may use all the cores itself. */
export function localJobs(full: boolean, candidate: boolean): number {
  const fitting = Math.floor(memoryLimit() / PART_BYTES[full ? 'full' : 'reduced']);
  return candidate ? 1 : Math.max(1, Math.min(availableParallelism(), fitting, MAX_JOBS));
}

export async function runParts(
  parts: readonly Part[],
  options: PartOptions,
): Promise<{ outputs: Map<Part, unknown>; statuses: PartStatus[] }> {
  const { full, only, candidate, execution, onProgress } = options;
  const folder = resolve(options.folder);
  const pathOf = partPaths(folder, candidate && [candidate.command, candidate.cwd, candidate.name]);
  // A candidate's code can change behind the same command, so only its user can vouch for its saved parts.
  const trusted = !candidate || execution.resume;
  const earlier = new Map(parts.map((part) => [part, trusted ? readPart(pathOf(part)) : undefined]));
  const pending = parts.filter((part) => only.includes(part.name) && !earlier.get(part));
  if (full && pending.length > 0) requireMemory('A part of --full', PART_BYTES.full, 'Leave out --full.');
  if (!trusted && full && parts.some((part) => existsSync(pathOf(part)))) {
    throw new InputError(
      `${folder} holds parts that this candidate computed before. If its code is unchanged, add --resume. ` +
        'Otherwise delete that folder or choose another --out.',
    );
  }
  // What a candidate saved before must not mix with what it saves now.
  if (!trusted) for (const part of parts) rmSync(pathOf(part), { force: true });

  const jobs = localJobs(full, candidate !== undefined);
  const threads = options.threads ?? Math.max(1, Math.floor(availableParallelism() / Math.min(jobs, pending.length)));
  const clearStatus = (): void => pending.forEach((part) => rmSync(statusPath(pathOf(part)), { force: true }));
  mkdirSync(folder, { recursive: true });
  clearStatus();
  const total = parts.filter((part) => only.includes(part.name)).length;
  const tasks = mkdtempSync(join(folder, 'tasks-'));
  let done = 0;
  const timer = setInterval(() => {
    const running = pending.flatMap((part) => readStatus(pathOf(part)));
    onProgress?.([`${total - pending.length + done} of ${total} parts done`, ...running].join('; '));
  }, POLL_MILLISECONDS);
  const endings = await runTasks(
    partTask,
    pending.map((part) => ({ part, path: pathOf(part), threads, candidate })),
    {
      ...execution,
      executor: execution.executor ?? localExecutor(jobs),
      folder: tasks,
      resume: false,
      onProgress: (count) => (done = count),
    },
  ).finally(() => {
    clearInterval(timer);
    rmSync(tasks, { recursive: true, force: true });
    clearStatus();
  });

  const outputs = new Map<Part, unknown>();
  const statuses = parts.map((part): PartStatus => {
    const { name, label } = part;
    const ending = pending.includes(part) ? endings[pending.indexOf(part)] : undefined;
    const saved = ending ? readPart(pathOf(part)) : earlier.get(part);
    if (saved) {
      outputs.set(part, saved.output);
      const { seconds, peakMemoryBytes } = saved;
      return { name, label, status: ending ? 'computed' : 'reused', seconds, peakMemoryBytes };
    }
    if (!ending || ending.status === 'cancelled') return { name, label, status: ending ? 'interrupted' : 'skipped' };
    const error = ending.status === 'done' ? ending.output.error : ending.message;
    return { name, label, status: 'failed', error: error ?? `${pathOf(part)} was not saved.` };
  });
  return { outputs, statuses };
}

function readStatus(path: string): string[] {
  try {
    return [readFileSync(statusPath(path), 'utf8')].filter(Boolean);
  } catch {
    return [];
  }
}
