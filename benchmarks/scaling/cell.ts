// One problem in a process of its own, with one implementation, or with two that take turns.
import { loadavg } from 'node:os';
import type { StopRule } from '../../engine/mapmaking/conjugate-gradients.js';
import { referenceEngine } from '../../engine/mapmaking/reference.js';
import { CandidateError } from '../../harness/candidates/errors.js';
import type { Task } from '../../harness/tasks/tasks.js';
import { DEFAULT_TOLERANCE } from '../constants.js';
import { inTurn } from '../in-turn.js';
import type { Effort } from '../timing.js';
import type { Timed } from './clock.js';
import { start, type Contender, type Solved } from './contender.js';
import { shortHash, thisMachine } from './machine.js';
import { timePhase } from './phase.js';
import type { Judge, Problem, Recipe } from './problem.js';
import type { CheckedSolution, Measurement, Rung, Size, Timing } from './result.js';
import { standardProblem, standardRecipe } from './standard.js';

export interface CellRequest extends Recipe {
  readonly implementations: readonly string[];
  /** One for each implementation. */
  readonly stops: readonly StopRule[];
  /** For each phase. */
  readonly effort: Effort;
  /** For the base problem: the effort for set-up, operator and a short solve. */
  readonly closely?: Effort;
  /** Further tolerances to solve to. */
  readonly ladder?: readonly number[];
}

/** A candidate's failure is a finding, and is not tried again. */
export interface Failure {
  readonly failure: string;
}

export const cellTask: Task<CellRequest, Measurement[] | Failure> = { module: import.meta.url, runTask };

/** Raise it with any change to how cells are measured: nights before and after are then not compared. */
const METHOD_VERSION = 1;
const SHORT_ITERATIONS = 30;
/** In calibration passes, so that the machine's load does not decide how a cell is measured. */
const QUICK_SOLVE_PASSES = 300;
/** Conjugate gradients amplifies rounding, so maps at a stop that was found right may come out this much worse. */
const PLAY = 1.5;
const TINY: Size = { nside: 2, bins: 2, samples: 384, peaks: 5, threads: 1, rightSides: 1 };

export function runTask(request: CellRequest): Promise<Measurement[] | Failure> {
  const standard = request.standard && { ...request.standard, limit: PLAY * request.standard.limit };
  return withContenders(request.implementations, { ...request, standard }, (problem, all) =>
    measure(request, problem, all),
  );
}

/** Makes the problem, starts the implementations on it, and ends them after the work. */
export async function withContenders<T>(
  implementations: readonly string[],
  { size, limits, scenario, standard }: Recipe,
  work: (problem: Problem, contenders: readonly Contender[]) => Promise<T>,
): Promise<T | Failure> {
  const engine = implementations.includes('reference') ? referenceEngine : undefined;
  const problem = scenario
    ? await (await import('./scenario.js')).scenarioProblem({ scenario, limits, standard }, engine)
    : standardProblem({ size, limits });
  const contenders: Contender[] = [];
  try {
    for (const implementation of implementations) {
      const contenderOn = await start(implementation, size.threads);
      contenders.push(contenderOn(problem));
      // Whatever is compiled or loaded at the first call is no part of any time. Only a scenario has all its own parts.
      const first = scenario ? problem : standardProblem(standardRecipe(TINY, limits));
      await contenderOn(first).solve?.({ tolerance: 0.01, maxIterations: scenario ? 1 : 100 });
    }
    return await work(problem, contenders);
  } catch (error) {
    if (!(error instanceof CandidateError)) throw error;
    return { failure: [error.message, error.stderr.slice(-600).trim()].filter(Boolean).join('\n') };
  } finally {
    await inTurn(contenders, ({ close }) => close());
  }
}

/** What one contender gave while it was timed. */
interface Answers {
  peakMemoryBytes?: number;
  products?: Float64Array[];
  /** The first and the last. */
  readonly solves: (readonly Solved[])[];
  readonly iterationCounts: Set<number | undefined>;
}

async function measure(request: CellRequest, problem: Problem, all: readonly Contender[]): Promise<Measurement[]> {
  const { size, stops, effort, closely, ladder = [], standard } = request;
  const answers = all.map((): Answers => ({ solves: [], iterationCounts: new Set() }));
  const keepSolve = (solved: readonly Solved[], i: number): void => {
    const { solves, iterationCounts } = answers[i];
    answers[i].peakMemoryBytes ??= all[i].peakMemoryBytes();
    solves[Math.min(solves.length, 1)] = solved;
    iterationCounts.add(most(solved, 'iterations'));
  };
  /** A phase is timed if all have it. */
  async function time<T>(
    phase: (contender: Contender, stop: StopRule) => (() => Promise<Timed<T>>) | undefined,
    own: Effort | undefined,
    onValue?: (value: T, i: number) => void,
  ): Promise<(Timing | undefined)[]> {
    const works = all.flatMap((contender, i) => phase(contender, stops[i]) ?? []);
    return own && works.length === all.length ? timePhase(works, own, isLessWait(all, size), onValue) : [];
  }
  const timeSolve = (own?: Effort): Promise<(Timing | undefined)[]> =>
    time(({ solve }, stop) => solve && (() => solve(stop)), own, keepSolve);
  const brief = closely ?? { ...effort, seconds: effort.seconds / 2 };
  // A stop that was searched for changes from night to night, and a short solve must not.
  const short = { tolerance: standard ? DEFAULT_TOLERANCE : stops[0].tolerance, maxIterations: SHORT_ITERATIONS };

  let solve = await timeSolve(effort);
  const shortSolve = await time(({ solve }) => solve && (() => solve(short)), closely);
  const setup = await time(({ setup }, stop) => setup && (() => setup(stop)), all.length === 1 ? brief : undefined);
  const operator = await time(
    (contender) => contender.operator,
    brief,
    (products, i) => (answers[i].products = products),
  );
  answers.forEach((own, i) => (own.peakMemoryBytes ??= all[i].peakMemoryBytes()));
  // Those samples have warmed up the code, which matters to a solve this quick.
  if (closely && (solve[0]?.ratio ?? Infinity) < QUICK_SOLVE_PASSES)
    solve = await timeSolve({ samples: 3, seconds: closely.seconds });

  return problem.judged((judge) =>
    inTurn(all, async (contender, i): Promise<Measurement> => {
      const [{ solves, products, iterationCounts, peakMemoryBytes }, stop] = [answers[i], stops[i]];
      const { solve: again } = contender;
      const rungs = again
        ? await inTurn(ladder, async (tolerance) => {
            const own = { ...stop, tolerance };
            return rungOf(await again(own), own, judge, isLessWait(all, size));
          })
        : [];
      // To measure an error over the noise can cost as much as the solve.
      const solutions = await inTurn(standard ? solves.slice(-1) : solves, (one) => checkSolution(one, stop, judge));
      return {
        definition: shortHash([METHOD_VERSION, size, standard?.limit ?? stop, effort, closely, problem.digest]),
        machine: thisMachine(),
        load: loadavg()[0],
        seconds: process.uptime(),
        ...{ solve: solve[i], shortSolve: shortSolve[i], setup: setup[i], operator: operator[i] },
        operatorError: products && (await judge.products(products, contender.weighted)),
        solution: solutions.sort((a, b) => b.residual - a.residual).at(0),
        // A search finds the count only roughly.
        repeatable: !standard && iterationCounts.size <= 1,
        peakMemoryBytes,
        ...(rungs.length > 0 && { ladder: rungs }),
      };
    }),
  );
}

/** Whether times leave out the wait for a core. Threads or ranks may wait for each other's, which is their own time. */
export function isLessWait(contenders: readonly Contender[], { threads }: Size): boolean {
  return threads === 1 && contenders.every((contender) => contender.tellsCpuTime());
}

export async function rungOf(
  { value, seconds, queued = 0 }: Timed<readonly Solved[]>,
  stop: StopRule,
  judge: Judge,
  lessWait: boolean,
): Promise<Rung> {
  return { ...(await checkSolution(value, stop, judge)), seconds: lessWait ? seconds - queued : seconds };
}

/** An implementation's word that it converged counts for nothing; where the residual decides, its word that it did not is kept. */
async function checkSolution(
  solved: readonly Solved[],
  { tolerance, maxIterations }: StopRule,
  judge: Judge,
): Promise<CheckedSolution> {
  const { right, ...accuracy } = await judge.maps(solved.map(({ maps }) => maps));
  const iterations = most(solved, 'iterations');
  const admitted = solved.find(({ stopReason }) => stopReason && stopReason !== 'converged')?.stopReason;
  const otherwise = admitted ?? ((iterations ?? 0) >= maxIterations ? 'max-iterations' : 'stopped-short');
  // Two ways to sum one residual differ by rounding: a few parts in 1e16 of the right side.
  const isRight = right ?? (accuracy.residual <= tolerance + 16 * Number.EPSILON && !admitted);
  const stopReason = isRight ? 'converged' : otherwise;
  return { tolerance, ...accuracy, iterations, operatorCalls: most(solved, 'operatorCalls'), stopReason };
}

function most(solved: readonly Solved[], count: 'iterations' | 'operatorCalls'): number | undefined {
  const counts = solved.flatMap((one) => one[count] ?? []);
  return counts.length > 0 ? Math.max(...counts) : undefined;
}
