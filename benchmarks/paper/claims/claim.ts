// How a verdict follows from measurements. No claim has a rule of its own.
import { ifMeasured, type Evidence, type VariedSimulations } from '../evidence.js';
import {
  readingOf,
  worsened,
  SMOOTH_MODELS,
  type Case,
  type Check,
  type JudgedClaim,
  type Outcome,
  type SmoothSky,
  type Survival,
  type Verdict,
} from '../result.js';
import type { Estimate } from './estimates.js';

export interface Claim extends Pick<
  JudgedClaim,
  'id' | 'title' | 'section' | 'statement' | 'figures' | 'test' | 'note'
> {
  readonly cases: (evidence: Evidence) => Case[];
  /** Its cases on the simulations that are repeated under other choices, and on a smooth sky. */
  readonly repeated?: (simulations: VariedSimulations) => Case[];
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

/** The worst outcome of the cases that got worse. If none did, a claim survives in the cases that hold. */
export function survivalOf(before: readonly Case[], after: readonly Case[]): Survival {
  const worst = (['fails', 'unclear'] as const).find((outcome) => worsened(before, after, outcome).length > 0);
  return worst ?? (after.some(({ outcome }) => outcome === 'holds') ? 'survives' : 'moot');
}

function onSmoothSky(repeated: NonNullable<Claim['repeated']>, evidence: Evidence): SmoothSky {
  const pixels = repeated(evidence.smooth('pixels'));
  const [nearest, remedy] = SMOOTH_MODELS.map((model) => {
    const cases = repeated(evidence.smooth(model));
    return { survival: survivalOf(pixels, cases), cases };
  });
  return { pixels, nearest, remedy };
}

export function judge({ cases: measure, repeated, ...claim }: Claim, evidence: Evidence): JudgedClaim {
  const smoothSky =
    repeated &&
    ifMeasured<SmoothSky | undefined>(
      () => onSmoothSky(repeated, evidence),
      () => undefined,
    );
  return ifMeasured<JudgedClaim>(
    () => {
      const cases = [...measure(evidence), ...(repeated ? varied(evidence.sensitivity(), repeated) : [])];
      return { ...claim, ...readingOf(cases), verdict: verdictOf(cases), cases, smoothSky };
    },
    (missing) => ({ ...claim, ...readingOf([]), verdict: 'undetermined', missing, cases: [], smoothSky }),
  );
}
