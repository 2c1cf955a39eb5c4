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
import { subjectOf, type Subject } from './subject.js';

export const DEFAULT_RUNS = 30;
const TRIES_PER_CASE = 101;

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

/** How one case went. With neither field, it could not decide the claim. */
type Outcome = Partial<{ passed: Measurement[]; failure: Failure }>;

export async function runProperty(
  property: Property,
  implementation: Testable,
  { seed, runs, example, shrinkSeconds = 0, abort }: RunOptions,
): Promise<PropertyResult> {
  const { id, claim, source, generator } = property;
  const skipped = { id, claim, source, status: 'skipped', cases: 0, seconds: 0 } as const;
  const lacking = missingFor(property, implementation);
  if (lacking) return { ...skipped, message: lacking };

  const started = performance.now();
  const subject = subjectOf(implementation, significance(runs));
  const arbitrary = example === undefined ? generator.arbitrary : fc.constant(example);
  const wanted = example === undefined ? casesOf(property, runs) : 1;
  const tries = example === undefined ? wanted * TRIES_PER_CASE : 1;
  const passed: Measurement[][] = [];
  const seconds = (): number => (performance.now() - started) / 1000;
  for (let index = 0; index < tries && passed.length < wanted && !abort?.aborted; index++) {
    // Properties with one generator get the same cases from one seed, and so share the oracle's work.
    const place = { seed, path: String(index), numRuns: 1 };
    const { failure, ...outcome } = await attempt(property, subject, fc.sample(arbitrary, place)[0]);
    if (outcome.passed) passed.push(outcome.passed);
    if (!failure || abort?.aborted) continue;
    const until = Date.now() + (example === undefined && isShrinkable(failure) ? 1000 * shrinkSeconds : 0);
    const failsAlike = async (smaller: unknown): Promise<void> => {
      if (abort?.aborted || Date.now() >= until) return;
      const { failure: cause } = await attempt(property, subject, smaller);
      if (cause?.status === failure.status && isShrinkable(cause) && !abort?.aborted) throw new Error('', { cause });
    };
    implementation.setDeadline?.(until);
    const { errorInstance } = await fc.check(fc.asyncProperty(arbitrary, failsAlike), place);
    implementation.setDeadline?.(undefined);
    const smallest = errorInstance instanceof Error ? (errorInstance.cause as Failure) : failure;
    return { id, claim, source, cases: passed.length + 1, seconds: seconds(), ...smallest };
  }
  if (abort?.aborted) return { ...skipped, message: 'The run was interrupted.' };
  if (passed.length === 0)
    return { ...skipped, message: `No case was well enough conditioned to decide it in ${implementation.precision}.` };
  const pValues = passed.flat().flatMap(({ pValue }) => pValue ?? []);
  const ratio = passed.flat().reduce((worst, measurement) => Math.max(worst, ratioOf(measurement)), 0);
  const evidence = { cases: passed.length, seconds: seconds(), ratio, ...(pValues.length > 0 && { pValues }) };
  return { id, claim, source, status: 'passed', ...evidence };
}

async function attempt(property: Property, subject: Subject, counterexample: unknown): Promise<Outcome> {
  await setImmediate();
  try {
    const passed = await property.check(subject, counterexample);
    const failure = worstFailure(passed);
    return failure ? { failure: { ...failure, counterexample } } : { passed };
  } catch (error) {
    if (fc.PreconditionFailure.isFailure(error)) return {};
    const failure = errorFailure(error);
    return { failure: failure.errorKind === 'unavailable' ? failure : { ...failure, counterexample } };
  }
}

/** Each crash or hang costs a restart, so those are not shrunk. */
function isShrinkable({ status, errorKind }: Failure): boolean {
  return status === 'failed' || errorKind === 'raised' || errorKind === 'bad-reply';
}

/** What the implementation would need for the property to apply, if anything. */
export function missingFor({ reaches, requires }: Property, implementation: Implementation): string | undefined {
  if (!reaches.some((operation) => implementation[operation])) return `Needs the operation ${reaches.join(' or ')}.`;
  if (requires === 'minimumNorm')
    return implementation.minimumNorm ? undefined : 'Needs a solver declared minimum-norm.';
  if (requires && !implementation.capabilities?.includes(requires)) return `Needs the capability ${requires}.`;
  return undefined;
}

const casesOf = ({ cost = 1 }: Property, runs: number): number => Math.ceil(runs / cost);

/** Bonferroni's share of the false-alarm rate, counted over the whole catalogue so that `--only` changes no verdict. */
function significance(runs: number): number {
  const tests = catalogue.map((property) => casesOf(property, runs) * (property.statisticalTests ?? 0));
  return FALSE_ALARM_RATE / sum(tests);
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
