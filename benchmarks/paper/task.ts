// One part, in a process of its own.
import { InputError } from '../../engine/errors.js';
import { availableCores } from '../../engine/machine.js';
import { CandidateError } from '../../harness/candidates/errors.js';
import { loadCandidate, type Candidate } from '../../harness/candidates/load.js';
import type { Task } from '../../harness/tasks/tasks.js';
import { KINDS } from './parts/kinds.js';
import { toolsOf, type Tools } from './parts/tools.js';
import type { Part } from './plan.js';

export interface PartRequest {
  readonly part: Part;
  readonly threads?: number;
  readonly candidate?: Readonly<Record<'command' | 'cwd' | 'name', string>> & { readonly callTimeoutSeconds?: number };
}

export async function runTask(request: PartRequest, onStatus: (status: string) => void): Promise<unknown> {
  const { part, threads = availableCores(), candidate: spec } = request;
  const onIteration = (iteration: number, residual: number): void =>
    onStatus(`${part.label}: iteration ${iteration}, residual ${residual.toExponential(1)}`);
  let candidate: Candidate | undefined;
  try {
    candidate = spec && (await loadCandidate(spec.command, spec));
    const measure = (await KINDS[part.kind]()).measure as (input: unknown, tools: Tools) => Promise<unknown>;
    return await measure(part.input, toolsOf({ candidate, threads, onIteration }));
  } catch (error) {
    // The candidate's error is an answer, and no reason to try again.
    throw error instanceof CandidateError ? new InputError(error.message) : error;
  } finally {
    await candidate?.close();
  }
}

export const partTask: Task<PartRequest, unknown> = {
  module: import.meta.url,
  runTask,
  identity: ({ part, candidate }) => [
    part.name,
    part.kind,
    part.input,
    candidate?.command,
    candidate?.cwd,
    candidate?.name,
  ],
};
