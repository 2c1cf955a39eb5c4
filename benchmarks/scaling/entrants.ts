// The implementations of a benchmark, and what each says that it handles.
import { InputError } from '../../engine/errors.js';
import { CandidateError } from '../../harness/candidates/errors.js';
import { loadCandidate } from '../../harness/candidates/load.js';
import type { Limits } from './fit.js';

export interface Entrant {
  /** An engine's name, or a candidate's command. */
  readonly id: string;
  readonly name: string;
  /** Empty for an engine, which handles everything. */
  readonly limits: readonly Limits[];
  readonly phases: readonly ('solve' | 'operator')[];
}

export async function entrantsOf(
  engines: readonly string[],
  candidates: readonly string[],
  abort?: AbortSignal,
): Promise<Entrant[]> {
  const all = [...new Set(engines)].map((id): Entrant => ({ id, name: id, limits: [], phases: ['solve', 'operator'] }));
  for (const id of new Set(candidates)) {
    const one = await entrantOf('--candidate', id, abort);
    all.push(all.some(({ name }) => name === one.name) ? { ...one, name: `${one.name} (${id})` } : one);
  }
  return all;
}

/** Starts a candidate once, so that one which cannot be timed is refused before the rest have run. */
export async function entrantOf(option: string, id: string, abort?: AbortSignal): Promise<Entrant> {
  try {
    const { name, domain, capabilities, solve, solveMany, forward, adjoint, close } = await loadCandidate(id, {
      abort,
    });
    await close();
    const has = { solve: solve ?? solveMany, operator: forward && adjoint };
    const phases = (['solve', 'operator'] as const).filter((phase) => has[phase]);
    if (phases.length > 0) return { id, name, limits: [{ domain, capabilities }], phases };
  } catch (error) {
    if (!(error instanceof CandidateError)) throw error;
    if (abort?.aborted) return { id, name: id, limits: [], phases: [] };
    throw new InputError(`${option} ${id}: ${error.message}\n${error.stderr}`.trim());
  }
  throw new InputError(`${option} ${id} has nothing to time: it needs solve, or both forward and adjoint.`);
}
