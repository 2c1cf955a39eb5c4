// What `verify` tests.
import { closest } from 'fastest-levenshtein';
import { reference } from '../../engine/engine-implementation.js';
import { InputError } from '../../engine/errors.js';
import { CAPABILITIES, OPERATION_NAMES } from '../../engine/implementation.js';
import { asyncOperations } from '../../harness/candidates/checked.js';
import { CandidateError } from '../../harness/candidates/errors.js';
import { loadCandidate } from '../../harness/candidates/load.js';
import { fastUnderTest } from '../../properties/ladder/fast-engine.js';
import { mutants } from '../../properties/mutants/score.js';
import { variants } from '../../properties/mutants/variants.js';
import type { Testable } from '../../properties/runner.js';
import type { ExecutorFlags } from '../executor.js';

export interface TargetFlags {
  readonly candidate?: string;
  readonly engine?: 'reference' | 'fast';
  readonly mutant?: string;
  readonly startTimeout: number;
  readonly callTimeout: number;
  readonly maxRestarts: number;
}

export interface VerifyFlags extends TargetFlags, ExecutorFlags {
  readonly seed: number;
  readonly runs: number;
  readonly only?: string[];
  readonly list?: boolean;
  readonly replay?: string;
  readonly knownFailures?: string;
  readonly seeds?: number;
  readonly ranks?: readonly number[];
  readonly mutants?: boolean;
  readonly matrix?: boolean;
  readonly shrinkTimeout: number;
}

/** Starts the implementation that the flags name, lends it to `work`, and closes it whatever happens. */
export async function withTarget<T>(
  flags: TargetFlags,
  abort: AbortSignal | undefined,
  work: (target: Testable) => Promise<T>,
): Promise<T> {
  const target = await load(flags, abort);
  try {
    return await work(target);
  } finally {
    await target.close?.();
  }
}

/** The flags that name the same implementation again. */
export function targetFlags({ candidate, engine, mutant }: TargetFlags): string[] {
  return Object.entries({ candidate, engine, mutant }).flatMap(([name, value]) =>
    value === undefined ? [] : [`--${name}`, value],
  );
}

async function load(flags: TargetFlags, abort: AbortSignal | undefined): Promise<Testable> {
  const { candidate, engine, mutant, startTimeout, callTimeout, maxRestarts } = flags;
  if (mutant !== undefined) return findMutant(mutant);
  if (candidate === undefined) return engine === 'fast' ? fastUnderTest() : reference;
  try {
    return await loadCandidate(candidate, {
      startTimeoutSeconds: startTimeout,
      callTimeoutSeconds: callTimeout,
      maxRestarts,
      abort,
    });
  } catch (error) {
    if (!(error instanceof CandidateError)) throw error;
    // A candidate that does not start still gets a whole report, with that error against every property.
    const operations = asyncOperations(OPERATION_NAMES, () => Promise.reject(error));
    return { name: candidate, precision: 'float64', minimumNorm: true, capabilities: CAPABILITIES, ...operations };
  }
}

function findMutant(id: string): Testable {
  const all = [...mutants, ...variants];
  const found = all.find((mutant) => mutant.id === id);
  if (found) return found.implementation;
  throw new InputError(
    `There is no mutant "${id}". Did you mean "${closest(
      id,
      all.map((mutant) => mutant.id),
    )}"?`,
  );
}
