// Runs one property against one implementation.
import fc from 'fast-check';
import { setImmediate } from 'node:timers/promises';
import { messageOf } from '../engine/errors.js';
import type { Implementation } from '../engine/implementation.js';
import { sum } from '../engine/vectors.js';
import { CandidateError } from '../harness/candidates/errors.js';
import { catalogue } from './catalogue.js';
import { finite, ratioOf, type Measurement } from './measurement.js';
import type { Property } from './property.js';
import type { PropertyResult } from './result.js';
import { FALSE_ALARM_RATE } from './statistics.js';
import { subjectOf } from './subject.js';

export const DEFAULT_RUNS = 30;

export interface RunOptions {
  readonly seed: number;
  /** Cases for each property; fewer for the costly ones. */
  readonly runs: number;
  /** Run this one case, in place of generated ones. */
  readonly example?: unknown;
  /** How long a failure may be shrunk. Default 0: not at all. */
  readonly shrinkSeconds?: number;
  readonly abort?: AbortSignal;
}

/** An implementation whose calls can be cut short, as an outside candidate's can. */
export type Testable = Implementation & { readonly setDeadline?: (epochMs: number | undefined) => void };

type Failure = Pick<PropertyResult, 'status' | 'ratio' | 'message' | 'errorKind' | 'stderr' | 'counterexample'>;

export async function runProperty(
  property: Property,
  implementation: Testable,
  options: RunOptions,
): Promise<PropertyResult> {
  const { id, claim, source, generator } = property;
  const { seed, runs, example, shrinkSeconds = 0, abort } = options;
  const skip = (message: string): PropertyResult => ({
    id,
    claim,
    source,
    status: 'skipped',
    cases: 0,
    seconds: 0,
    message,
  });
  const lacking = missingFor(property, implementation);
  if (lacking) return skip(lacking);

  const started = performance.now();
  const subject = subjectOf(implementation, significance(runs));
  const passed: Measurement[][] = [];
  const state: { failure?: Failure; shrinkUntil: number } = { shrinkUntil: Infinity };

  async function holds(candidate: unknown): Promise<boolean> {
    await setImmediate();
    if (abort?.aborted || Date.now() >= state.shrinkUntil) return true;
    let failure: Failure | undefined;
    try {
      const measurements = await property.check(subject, candidate);
      failure = worstFailure(measurements);
      if (!failure && !state.failure) passed.push(measurements);
    } catch (error) {
      if (fc.PreconditionFailure.isFailure(error)) throw error;
      failure = errorFailure(error);
    }
    if (!failure || abort?.aborted) return true;
    // Each crash or hang costs a restart, so those are not shrunk.
    const shrinkable =
      failure.status === 'failed' || failure.errorKind === 'raised' || failure.errorKind === 'bad-reply';
    if (!state.failure) {
      state.shrinkUntil = Date.now() + (shrinkable ? 1000 * shrinkSeconds : 0);
      implementation.setDeadline?.(state.shrinkUntil);
    } else if (!shrinkable || failure.status !== state.failure.status) return true;
    state.failure = failure.errorKind === 'unavailable' ? failure : { ...failure, counterexample: candidate };
    return false;
  }

  // Properties with one generator get the same cases from one seed, and so share the oracle's work.
  await fc.check(fc.asyncProperty(example === undefined ? generator.arbitrary : fc.constant(example), holds), {
    seed,
    numRuns: example === undefined ? casesOf(property, runs) : 1,
    maxSkipsPerRun: example === undefined ? 100 : 0,
    endOnFailure: shrinkSeconds <= 0,
  });
  implementation.setDeadline?.(undefined);

  const ran = { id, claim, source, cases: passed.length, seconds: (performance.now() - started) / 1000 };
  if (state.failure) return { ...ran, ...state.failure, cases: passed.length + 1 };
  if (abort?.aborted) return skip('The run was interrupted.');
  if (passed.length === 0)
    return skip(`No case was well enough conditioned to decide it in ${implementation.precision}.`);
  const pValues = passed.flat().flatMap(({ pValue }) => pValue ?? []);
  const ratio = passed.flat().reduce((worst, measurement) => Math.max(worst, ratioOf(measurement)), 0);
  return { ...ran, status: 'passed', ratio, ...(pValues.length > 0 && { pValues }) };
}

/** What the implementation would need for the property to apply, if anything. */
export function missingFor({ reaches, requires }: Property, implementation: Implementation): string | undefined {
  if (!reaches.some((operation) => implementation[operation])) return `Needs the operation ${reaches.join(' or ')}.`;
  if (requires === 'minimumNorm')
    return implementation.minimumNorm ? undefined : 'Needs a solver declared minimum-norm.';
  if (requires && !implementation.capabilities?.includes(requires)) return `Needs the capability ${requires}.`;
  return undefined;
}

function casesOf({ cost = 1 }: Property, runs: number): number {
  return Math.ceil(runs / cost);
}

/** Bonferroni's share of the false-alarm rate, counted over the whole catalogue so that `--only` changes no verdict. */
function significance(runs: number): number {
  return (
    FALSE_ALARM_RATE / sum(catalogue.map((property) => casesOf(property, runs) * (property.statisticalTests ?? 0)))
  );
}

function worstFailure(measurements: readonly Measurement[]): Failure | undefined {
  const worst = measurements.reduce((a, b) => (ratioOf(b) > ratioOf(a) ? b : a));
  const ratio = ratioOf(worst);
  if (ratio <= 1) return undefined;
  const [error, allowance] = [worst.error, worst.allowance].map((value) => readable(finite(value)));
  const what = worst.what[0].toUpperCase() + worst.what.slice(1);
  const message = worst.isCount ? `${what}: ${error}.` : `${what}: off by ${error}, where ${allowance} is allowed.`;
  return { status: 'failed', ratio, message };
}

function errorFailure(error: unknown): Failure {
  if (error instanceof CandidateError)
    return { status: 'errored', errorKind: error.kind, message: error.message, stderr: error.stderr || undefined };
  return { status: 'errored', message: `polymap itself failed while checking this: ${messageOf(error)}` };
}

function readable(value: number): string {
  const rounded = Number(value.toPrecision(3));
  return rounded === 0 || (rounded >= 1e-3 && rounded < 1e5) ? String(rounded) : rounded.toExponential();
}
