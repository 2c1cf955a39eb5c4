// How a verdict follows from measurements. No claim has a rule of its own.
import { ifMeasured, type Evidence } from '../evidence.js';
import { readingOf, type Case, type Check, type JudgedClaim, type Outcome, type Verdict } from '../result.js';
import type { Estimate } from './estimates.js';

export interface Claim extends Pick<
  JudgedClaim,
  'id' | 'title' | 'section' | 'statement' | 'figures' | 'test' | 'note'
> {
  readonly cases: (evidence: Evidence) => Case[];
}

export interface Bounds {
  readonly min?: number;
  readonly max?: number;
}

/** A value decides a check only if it is this many standard errors clear of the bounds. */
const MARGIN = 2;

export function check(what: string, measured: Estimate | number, bounds: Bounds): Check {
  const { value, uncertainty } = typeof measured === 'number' ? { value: measured, uncertainty: 0 } : measured;
  if (!Number.isFinite(value) || !Number.isFinite(uncertainty)) {
    return { what, value: null, uncertainty: null, ...bounds, outcome: 'unclear' };
  }
  const { min = -Infinity, max = Infinity } = bounds;
  const [low, high] = [value - MARGIN * uncertainty, value + MARGIN * uncertainty];
  const outcome = low >= min && high <= max ? 'holds' : high < min || low > max ? 'fails' : 'unclear';
  return { what, value, uncertainty, ...bounds, outcome };
}

export function exactly(value: number): Bounds {
  return { min: value, max: value };
}

/** One pattern, scan or reading of a claim. It holds if all its checks do, and fails if any does. */
export function caseOf(label: string, checks: Check[]): Case {
  const any = (outcome: Outcome): boolean => checks.some((one) => one.outcome === outcome);
  const outcome = any('fails') ? 'fails' : any('unclear') || checks.length === 0 ? 'unclear' : 'holds';
  return { label, checks, outcome };
}

/** The cases again, under each other choice of what the paper leaves open. */
export function varied<T>(variations: readonly [label: string, T][], cases: (measured: T) => Case[]): Case[] {
  return variations.flatMap(([choice, measured]) => cases(measured).map((one) => ({ ...one, choice })));
}

export function verdictOf(cases: readonly Case[]): Verdict {
  const [held, failed] = ['holds', 'fails'].map((outcome) => cases.some((one) => one.outcome === outcome));
  if (held && failed) return 'reproduced-with-conditions';
  if (cases.some((one) => one.choice === undefined && one.outcome === 'unclear')) return 'undetermined';
  return held ? 'reproduced' : failed ? 'not-reproduced' : 'undetermined';
}

export function judge({ cases: measure, ...claim }: Claim, evidence: Evidence): JudgedClaim {
  return ifMeasured<JudgedClaim>(
    () => {
      const cases = measure(evidence);
      return { ...claim, ...readingOf(cases), verdict: verdictOf(cases), cases };
    },
    (missing) => ({ ...claim, ...readingOf([]), verdict: 'undetermined', missing, cases: [] }),
  );
}
