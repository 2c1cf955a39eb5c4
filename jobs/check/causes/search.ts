// The search for a cause: one loop over slips, the likeliest first. A slip is named only if a trial proves it.
import { setImmediate } from 'node:timers/promises';
import { InputError } from '../../../engine/errors.js';
import { startIteration, step, type Iterate } from '../../../engine/mapmaking/conjugate-gradients.js';
import { withMapmaker, type Engine, type Mapmaker, type SolveOptions } from '../../../engine/mapmaking/mapmaker.js';
import { dot, norm, product, subtract } from '../../../engine/vectors.js';
import type { Scenario } from '../../../harness/scenario/schema/scenario.js';
import { fitOf, type Fit } from '../../error/fit.js';
import { problemOf, type Problem } from '../../error/problem.js';
import type { Assessment } from '../assess.js';
import type { CheckResult } from '../result.js';
import type { Labeled } from './rows.js';
import type { Slip } from './slips.js';

export interface Evidence extends Assessment {
  readonly scenario: Scenario;
  readonly engine: Engine;
  readonly plainEngine: Engine;
  readonly options: SolveOptions;
  /** How many slips may be tried in vain. */
  readonly budget: number;
  readonly data: Labeled;
  readonly mapmaker: Mapmaker;
}

export type Finding = CheckResult['diagnosis'][number] & Pick<Slip, 'more' | 'remodels'>;

export interface Trial {
  /** Present if the trial proves the slip. */
  readonly finding?: Finding;
  /** The slip explains even what a tolerance on the residual asks. */
  readonly exact: boolean;
  /** What the slip leaves unexplained. */
  readonly left: Float64Array;
}

export interface Search {
  /** A cheap figure that is small under the true slip. It only chooses what is tried. */
  readonly score: (slip: Slip) => Promise<number>;
  /** A slip is worth a trial if its score is under this, and after a proof if it is under `rival` of that one's. */
  readonly bar: number;
  readonly rival: (score: number) => number;
  readonly test: (slip: Slip) => Promise<Trial>;
  /** What is unexplained with no slip. */
  readonly left: Float64Array;
}

/** A later group of slips is looked at only if none of those before it is proved. Each has the whole budget. */
export async function search(
  evidence: Evidence,
  groups: readonly (readonly Slip[])[],
  how: Search,
): Promise<Finding[]> {
  const proofs: (Trial & { slip: Slip })[] = [];
  let { bar } = how;
  for (const slips of groups) {
    if (proofs.length > 0) break;
    // Forms of one slip share its message, and count once.
    const [suspects, inVain] = [[] as { slip: Slip; score: number }[], new Set<string>()];
    for (const slip of slips) {
      announce(evidence, `Looking for a cause: ${slip.id}`);
      suspects.push({ slip, score: (await unlessRefused(how.score(slip))) ?? Infinity });
    }
    for (const { slip, score } of suspects.filter((own) => own.score < bar).sort((a, b) => a.score - b.score)) {
      const spent = inVain.size >= evidence.budget && !inVain.has(slip.message);
      if (score >= bar || spent || proofs.some((proof) => proof.slip.message === slip.message)) continue;
      announce(evidence, `Testing a cause: ${slip.id}`);
      const trial = await unlessRefused(fitted(slip, how));
      if (!trial?.finding) inVain.add(slip.message);
      else if (proofs.push({ ...trial, slip }) === 1) bar = Math.min(bar, how.rival(score));
    }
  }
  evidence.options.abort?.throwIfAborted();
  // A slip with a number to fit explains less than one without, and so does one that misses the tolerance.
  const rank = ({ exact, slip }: (typeof proofs)[number]): number => 2 * Number(exact) + Number(!slip.fitted);
  const best = Math.max(...proofs.map(rank));
  return proofs.flatMap((proof) => (rank(proof) === best && proof.finding ? [proof.finding] : []));
}

/** Nothing, for a reading of the data that an engine refuses, as when baselines leave nothing for the maps. */
export async function unlessRefused<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

function announce({ options }: Evidence, status: string): void {
  options.onProgress?.(status);
  options.abort?.throwIfAborted();
}

/** The secant method gains digits fast, so a size that has not come to rest in so many trials never will. */
const MAX_TRIALS = 5;
/** A size has come to rest once a step changes it by less than the two digits that its message gives. */
const AT_REST = 0.005;

/** The trial of a slip. Its size, if it has one, is found by the secant method on what is left. */
async function fitted(first: Slip, { test, left }: Search): Promise<Trial> {
  let [slip, last] = [first, { size: 0, left }];
  for (let count = 1; ; count++) {
    const trial = await test(slip);
    if (!slip.resize || count === MAX_TRIALS) return trial;
    const { size, to } = slip.resize;
    const step = subtract(last.left, trial.left);
    const change = ((size - last.size) * dot(step, trial.left)) / dot(step, step);
    const gains = norm(trial.left) < norm(last.left) || count === 1;
    if (!(Math.abs(change) > AT_REST * Math.abs(size)) || !gains) return trial;
    [slip, last] = [to(size + change), { size, left: trial.left }];
  }
}

/** Lends the problem of some other data, and their mapmaker. */
export async function withProblem<T>(
  evidence: Pick<Evidence, 'engine' | 'options' | 'data' | 'mapmaker'>,
  data: Labeled,
  work: (problem: Problem, mapmaker: Mapmaker) => Promise<T>,
): Promise<T> {
  const lend = async (own: Mapmaker): Promise<T> => work(await problemOf(own, data, evidence.options), own);
  if (data.observation === evidence.data.observation) return lend(evidence.mapmaker);
  return withMapmaker(evidence.engine, data.observation, lend, evidence.options);
}

/** Our maps of another problem, after as many iterations as our own took, and how they fit. */
export async function solvedAlike({ best }: Evidence, problem: Problem): Promise<{ ours: Float64Array; fit: Fit }> {
  const ready = (iterations: number): boolean => iterations >= best.solutions[0].iterations;
  const [{ maps }] = await problem.solve([{ b: problem.b, ready, tolerance: Infinity }]);
  return { ours: maps, fit: fitOf((await problem.misfit(maps)).chiSquared, best.budget, best.statedLevel) };
}

/** They take out the sharp part of a misfit, which is what spoils a score. */
const ROUGH_STEPS = 16;

/** The first iterates of a solve for the values that are `free`, with no damping and no set-up. */
export async function* roughFit(
  { b, apply, coverage }: Pick<Problem, 'b' | 'apply' | 'coverage'>,
  free: Float64Array,
): AsyncGenerator<Iterate> {
  const [state, scales] = [
    startIteration(b),
    product(
      free,
      coverage.squares.map((own) => own && 1 / own),
    ),
  ];
  for (let count = 0; count < ROUGH_STEPS && free.includes(1); count++) {
    const steps = step(state, (residual) => product(residual, scales));
    await setImmediate();
    if (!steps.next(await apply(steps.next().value as Float64Array)).value) return;
    yield state.current;
  }
}
