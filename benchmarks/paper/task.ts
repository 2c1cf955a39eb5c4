// One part, in a process of its own. It saves its output itself, so that nothing finished is lost with the parent.
import { rmSync, writeFileSync } from 'node:fs';
import { CandidateError } from '../../harness/candidates/errors.js';
import { loadCandidate, type Candidate } from '../../harness/candidates/load.js';
import type { Task } from '../../harness/tasks/tasks.js';
import { KINDS } from './parts/kinds.js';
import { toolsOf, type Tools } from './parts/tools.js';
import type { Part } from './plan.js';
import { savePart } from './store.js';

export interface PartRequest {
  readonly part: Part;
  readonly path: string;
  readonly threads: number;
  readonly candidate?: { readonly command: string; readonly cwd: string; readonly callTimeoutSeconds?: number };
}

const STATUS_MILLISECONDS = 1000;

/** While a part solves, this file says how far it is. */
export function statusPath(path: string): string {
  return `${path}.status`;
}

/** Gives the candidate's error, if it had one. That is an answer, and no reason to try again. */
export async function runTask({ part, path, threads, candidate: spec }: PartRequest): Promise<{ error?: string }> {
  const started = performance.now();
  let shown = started;
  const onIteration = (iteration: number, residual: number): void => {
    if (performance.now() - shown < STATUS_MILLISECONDS) return;
    shown = performance.now();
    writeFileSync(statusPath(path), `${part.label}: iteration ${iteration}, residual ${residual.toExponential(1)}`);
  };
  let candidate: Candidate | undefined;
  try {
    candidate = spec && (await loadCandidate(spec.command, spec));
    const measure = (await KINDS[part.kind]()).measure as (input: unknown, tools: Tools) => Promise<unknown>;
    const output = await measure(part.input, toolsOf({ candidate, threads, onIteration }));
    savePart(path, output, (performance.now() - started) / 1000);
    return {};
  } catch (error) {
    if (error instanceof CandidateError) return { error: error.message };
    throw error;
  } finally {
    rmSync(statusPath(path), { force: true });
    await candidate?.close();
  }
}

export const partTask: Task<PartRequest, { error?: string }> = { module: import.meta.url, runTask };
