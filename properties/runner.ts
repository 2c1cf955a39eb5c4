// Runs one property against one implementation.
import fc from 'fast-check';
import { setImmediate } from 'node:timers/promises';
import { messageOf } from '../engine/errors.js';
import type { Implementation } from '../engine/implementation.js';
import { sum } from '../engine/vectors.js';
import type { Watched } from '../harness/candidates/changes.js';
import { limitBroken } from '../harness/candidates/domain.js';
import { CandidateError } from '../harness/candidates/errors.js';
import type { Candidate } from '../harness/candidates/load.js';
import { catalogue } from './catalogue.js';
import { finite, ratioOf, type Measurement } from './measurement.js';
import { casesWithin, Violation, type Property } from './property.js';
import type { PropertyResult } from './result.js';
import { FALSE_ALARM_RATE } from './statistics.js';
import { subjectOf, type Subject } from './subject.js';

const TRIES_PER_CASE = 101;
/** An implementation that declines more than this, for each case that is wanted, has not been tested. */
const DECLINED_PER_CASE = 9;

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

/** An implementation, with what an outside candidate has besides. */
export type Testable = Implementation & Watched & Partial<Pick<Candidate, 'version' | 'setDeadline' | 'withDomain'>>;

type Failure = Pick<PropertyResult, 'status' | 'ratio' | 'message' | 'errorKind' | 'stderr' | 'counterexample'>;

/** How one case went. With no field, it could not decide the claim. */
type Outcome = Partial<{ passed: Measurement[]; failure: Failure; refusal: CandidateError }>;

export async function runProperty(
  property: Property,
  implementation: Testable,
  { seed, runs, example, shrinkSeconds = 0, abort }: RunOptions,
): Promise<PropertyResult> {
  const { id, claim, source, generator } = property;
  const skipped = { id, claim, source, status: 'skipped', cases: 0, seconds: 0 } as const;
  const lacking = missingFor(property, implementation);
  if (lacking) return { ...skipped, message: lacking };
  const limit = limitBroken(implementation.domain ?? {}, property.sends ?? {});
  if (limit) return { ...skipped, outsideDomain: true, message: `Outside the declared domain, where ${limit}.` };

  const started = performance.now();
  const subject = subjectOf(implementation, significance(runs));
  const generated = example === undefined;
  const arbitrary = generated ? casesWithin(generator, implementation.domain) : fc.constant(example);
  const wanted = generated ? casesOf(property, runs) : 1;
  const [tries, patience] = generated ? [wanted * TRIES_PER_CASE, wanted * DECLINED_PER_CASE] : [1, 1];
  const passed: Measurement[][] = [];
  const refusals: CandidateError[] = [];
  const declined = (): CandidateError[] => refusals.filter(({ kind }) => kind === 'unsupported');
  const ran = (cases: number): Omit<PropertyResult, 'status'> => ({
    ...{ id, claim, source, cases, seconds: (performance.now() - started) / 1000 },
    ...(declined().length > 0 && { declined: declined().length }),
  });
  for (let index = 0; index < tries && passed.length < wanted && refusals.length < patience; index++) {
    if (abort?.aborted) break;
    // Properties with one generator get the same cases from one seed, and so share the oracle's work.
    const place = { seed, path: String(index), numRuns: 1 };
    const { failure, ...outcome } = await attempt(property, subject, fc.sample(arbitrary, place)[0]);
    if (outcome.passed) passed.push(outcome.passed);
    if (outcome.refusal) refusals.push(outcome.refusal);
    if (!failure || abort?.aborted) continue;
    if (!generated || shrinkSeconds <= 0 || !isShrinkable(failure)) return { ...ran(passed.length + 1), ...failure };
    const until = Date.now() + 1000 * shrinkSeconds;
    const failsAlike = async (smaller: unknown): Promise<void> => {
      if (abort?.aborted || Date.now() >= until) return;
      const { failure: cause } = await attempt(property, subject, smaller);
      if (cause?.status === failure.status && isShrinkable(cause) && !abort?.aborted) throw new Error('', { cause });
    };
    implementation.setDeadline?.(until);
    const { errorInstance } = await fc.check(fc.asyncProperty(arbitrary, failsAlike), place);
    implementation.setDeadline?.(undefined);
    return {
      ...ran(passed.length + 1),
      ...(errorInstance instanceof Error ? (errorInstance.cause as Failure) : failure),
    };
  }
  if (abort?.aborted) return { ...skipped, message: 'The run was interrupted.' };
  if (declined().length > DECLINED_PER_CASE * passed.length && passed.length < wanted) {
    const count = `${declined().length} of ${declined().length + passed.length} cases`;
    const message = `It declined ${count} as unsupported (${declined()[0].message}).`;
    // Without a comparison with an oracle, a pass would mean nothing.
    if (!generated || !property.anchor) return { ...ran(0), status: 'skipped', message };
    return { ...ran(passed.length), status: 'errored', message: `${message} Declare a domain instead.` };
  }
  if (passed.length === 0 && refusals.length > 0)
    return { ...skipped, outsideDomain: true, message: refusals[0].message };
  if (passed.length === 0)
    return { ...skipped, message: `No case was well enough conditioned to decide it in ${implementation.precision}.` };
  const pValues = passed.flat().flatMap(({ pValue }) => pValue ?? []);
  const ratio = passed.flat().reduce((worst, measurement) => Math.max(worst, ratioOf(measurement)), 0);
  return { ...ran(passed.length), status: 'passed', ratio, ...(pValues.length > 0 && { pValues }) };
}

async function attempt(property: Property, subject: Subject, counterexample: unknown): Promise<Outcome> {
  await setImmediate();
  try {
    const passed = await property.check(subject, counterexample);
    if (passed.length === 0) return {};
    const failure = worstFailure(passed);
    return failure ? { failure: { ...failure, counterexample } } : { passed };
  } catch (error) {
    if (fc.PreconditionFailure.isFailure(error)) return {};
    if (error instanceof Violation) return { failure: { status: 'failed', message: error.message, counterexample } };
    if (!(error instanceof CandidateError)) {
      const message = `polymap itself failed while checking this: ${messageOf(error)}`;
      return { failure: { status: 'errored', message, counterexample } };
    }
    const { kind: errorKind, message, stderr } = error;
    if (errorKind === 'unsupported' || errorKind === 'out-of-domain') return { refusal: error };
    const failure = { status: 'errored', errorKind, message, stderr: stderr || undefined } as const;
    return { failure: errorKind === 'unavailable' ? failure : { ...failure, counterexample } };
  }
}

/** Each crash or hang costs a restart, so those are not shrunk. */
function isShrinkable({ status, errorKind }: Failure): boolean {
  return status === 'failed' || errorKind === 'raised' || errorKind === 'bad-reply';
}

/** What the implementation would need for the property to apply, if anything. */
export function missingFor({ reaches, requires }: Property, implementation: Testable): string | undefined {
  if (!reaches.some((operation) => implementation[operation])) return `Needs the operation ${reaches.join(' or ')}.`;
  if (requires === 'minimumNorm') {
    if (!implementation.minimumNorm) return 'Needs a solver declared minimum-norm.';
    return implementation.domain?.masksPixels ? 'Needs a solver that masks no pixels.' : undefined;
  }
  if (requires === 'watchedInputs') {
    const blind = implementation.changedInputs && !implementation.changedInputs();
    return blind ? 'Needs a client that reports changed inputs.' : undefined;
  }
  const needed = requires === 'efficiency' ? ([requires, 'polarization'] as const) : [requires];
  const missing = needed.find((capability) => capability && !implementation.capabilities?.includes(capability));
  return missing && `Needs the capability ${missing}.`;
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

function readable(value: number): string {
  const rounded = Number(value.toPrecision(3));
  return rounded === 0 || (rounded >= 1e-3 && rounded < 1e5) ? String(rounded) : rounded.toExponential();
}
