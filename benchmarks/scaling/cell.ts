// One implementation on one problem, in a process of its own.
import { loadavg } from 'node:os';
import type { StopRule } from '../../engine/mapmaking/conjugate-gradients.js';
import { CandidateError } from '../../harness/candidates/errors.js';
import type { Task } from '../../harness/tasks/tasks.js';
import type { Effort } from '../timing.js';
import { start, type Contender, type Solved } from './contender.js';
import { shortHash, thisMachine } from './machine.js';
import { timePhase } from './phase.js';
import { judgeOf, makeProblem, type Judge, type Problem } from './problem.js';
import type { CheckedSolution, Measurement, Size } from './result.js';

export interface CellRequest {
  readonly implementation: string;
  readonly size: Size;
  readonly tolerance: number;
  /** For each phase. */
  readonly effort: Effort;
  /** For the base problem: the effort for set-up, operator and a short solve. */
  readonly closely?: Effort;
  /** Further tolerances to solve to. */
  readonly ladder?: readonly number[];
}

/** A candidate's failure is a finding, and is not tried again. */
export type CellReply = Measurement | { readonly failure: string };

export const cellTask: Task<CellRequest, CellReply> = { module: import.meta.url, runTask };

/** Raise it with any change to how cells are measured: nights before and after are then not compared. */
const METHOD_VERSION = 1;
const MAX_ITERATIONS = 5000;
const SHORT_ITERATIONS = 30;
/** In calibration passes, so that the machine's load does not decide how a cell is measured. */
const QUICK_SOLVE_PASSES = 300;
const TINY: Size = { nside: 2, bins: 2, samples: 384, peaks: 5, threads: 1, rightSides: 1 };

export async function runTask(request: CellRequest): Promise<CellReply> {
  const problem = makeProblem(request.size);
  let contender: Contender | undefined;
  try {
    const contenderOn = await start(request.implementation, request.size.threads);
    contender = contenderOn(problem);
    // Whatever is compiled or loaded at the first call is no part of any time.
    await contenderOn(makeProblem(TINY)).solve?.({ tolerance: 0.01, maxIterations: 100 });
    return await measure(request, problem, contender);
  } catch (error) {
    if (!(error instanceof CandidateError)) throw error;
    return { failure: [error.message, error.stderr.slice(-600).trim()].filter(Boolean).join('\n') };
  } finally {
    await contender?.close();
  }
}

async function measure(request: CellRequest, problem: Problem, contender: Contender): Promise<Measurement> {
  const { size, tolerance, effort, closely, ladder } = request;
  const { setup, operator, solve } = contender;
  const stop = { tolerance, maxIterations: MAX_ITERATIONS };

  let peakMemoryBytes: number | undefined;
  const solves: (readonly Solved[])[] = [];
  const iterationCounts = new Set<number | undefined>();
  let products: Float64Array[] | undefined;
  const keepSolve = (solved: readonly Solved[]): void => {
    peakMemoryBytes ??= contender.peakMemoryBytes();
    // The first answer and the last are judged.
    solves[Math.min(solves.length, 1)] = solved;
    iterationCounts.add(most(solved, 'iterations'));
  };
  const brief = closely ?? { ...effort, seconds: effort.seconds / 2 };
  const times = {
    solve: solve && (await timePhase(() => solve(stop), effort, keepSolve)),
    shortSolve:
      solve && closely && (await timePhase(() => solve({ ...stop, maxIterations: SHORT_ITERATIONS }), closely)),
    setup: setup && (await timePhase(() => setup(stop), brief)),
    operator: operator && (await timePhase(operator, brief, (all) => (products = all))),
  };
  peakMemoryBytes ??= contender.peakMemoryBytes();
  // Those samples have warmed up the code, which matters to a solve this quick.
  if (solve && closely && (times.solve?.ratio ?? Infinity) < QUICK_SOLVE_PASSES)
    times.solve = await timePhase(() => solve(stop), { samples: 3, seconds: closely.seconds }, keepSolve);

  const judge = judgeOf(problem);
  const rungs = [];
  for (const rung of ladder ?? []) {
    if (!solve) break;
    const { value, seconds } = await solve({ ...stop, tolerance: rung });
    rungs.push({ ...check(value, { ...stop, tolerance: rung }, judge), seconds });
  }
  return {
    definition: shortHash([METHOD_VERSION, size, stop, effort, closely, problem.digest]),
    machine: thisMachine(),
    load: loadavg()[0],
    seconds: process.uptime(),
    ...times,
    operatorError: products && judge.products(products),
    solution: solves
      .map((solved) => check(solved, stop, judge))
      .sort((a, b) => b.residual - a.residual)
      .at(0),
    repeatable: iterationCounts.size <= 1,
    peakMemoryBytes,
    ...(rungs.length > 0 && { ladder: rungs }),
  };
}

/** An implementation's word that it converged counts for nothing; its word that it did not is kept. */
function check(solved: readonly Solved[], { tolerance, maxIterations }: StopRule, judge: Judge): CheckedSolution {
  const { residual, error } = judge.maps(solved.map(({ maps }) => maps));
  const iterations = most(solved, 'iterations');
  const admitted = solved.find(({ stopReason }) => stopReason && stopReason !== 'converged')?.stopReason;
  const otherwise = admitted ?? ((iterations ?? 0) >= maxIterations ? 'max-iterations' : 'stopped-short');
  // Two ways to sum one residual differ by rounding: a few parts in 1e16 of the right side.
  const stopReason = residual <= tolerance + 16 * Number.EPSILON && !admitted ? 'converged' : otherwise;
  return { tolerance, residual, error, iterations, operatorCalls: most(solved, 'operatorCalls'), stopReason };
}

function most(solved: readonly Solved[], count: 'iterations' | 'operatorCalls'): number | undefined {
  const counts = solved.flatMap((one) => one[count] ?? []);
  return counts.length > 0 ? Math.max(...counts) : undefined;
}
