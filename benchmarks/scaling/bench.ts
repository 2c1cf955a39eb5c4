// How set-up, operator and solve grow with each size of the problem, for the engines and any candidates.
import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../engine/errors.js';
import { availableCores } from '../../engine/machine.js';
import { CandidateError } from '../../harness/candidates/errors.js';
import { loadCandidate } from '../../harness/candidates/load.js';
import { header } from '../../harness/results/result.js';
import { localExecutor } from '../../harness/tasks/local.js';
import type { TaskOptions } from '../../harness/tasks/tasks.js';
import { DEFAULT_TOLERANCE, ENGINES } from '../constants.js';
import { fitExponent } from '../statistics.js';
import { measureCells, type PlannedCell } from './measure.js';
import { costOf, EXPECTED, PROFILES, valueOn, type Profile, type ProfileName } from './profiles.js';
import { PHASES, type Axis, type BenchResult, type Cell, type Fit, type Size, type Sweep } from './result.js';

const MAX_DEFAULT_THREADS = 16;

export interface BenchOptions {
  /** Default `quick`. */
  readonly profile?: ProfileName;
  /** Default: both. */
  readonly engines?: readonly string[];
  readonly candidates?: readonly string[];
  /** Default: all that the profile has. With none, only the base problem is run. */
  readonly sweeps?: readonly Axis[];
  readonly tolerance?: number;
  /** The end of the sweep of threads. Default: this machine's cores, up to 16; on Slurm, 1. */
  readonly threads?: number;
  /** Default: the profile's; on Slurm none, since the wait in the queue would count. */
  readonly budgetSeconds?: number;
  /** Default: on this machine, one cell at a time. */
  readonly execution?: TaskOptions;
}

export async function bench(options: BenchOptions = {}): Promise<BenchResult> {
  const { profile: name = 'quick', engines = ENGINES, candidates = [], tolerance = DEFAULT_TOLERANCE } = options;
  const started = performance.now();
  const profile: Profile = PROFILES[name];
  const execution = { executor: localExecutor(1), ...options.execution };
  const local = execution.executor.name === 'local';
  const { budgetSeconds = local ? profile.budgetSeconds : undefined } = options;
  const { threads = local ? Math.min(availableCores(), MAX_DEFAULT_THREADS) : 1 } = options;
  const budget = budgetSeconds === undefined ? [] : [AbortSignal.timeout(Math.ceil(1000 * budgetSeconds))];

  const implementations = await nameAll(engines, candidates, execution.abort);
  const sweeps = sweepsOf(profile, threads).filter(([axis]) => options.sweeps?.includes(axis) ?? true);
  const ids = implementations.map(({ id }) => id);
  const planned = plan(ids, profile, sweeps);
  const abort = AbortSignal.any([...budget, ...(execution.abort ? [execution.abort] : [])]);
  const cells = await measureCells(planned, profile, tolerance, { ...execution, abort });

  const interrupted = execution.abort?.aborted ?? false;
  const sound = cells.every(({ status }) => status !== 'failed' && status !== 'inaccurate');
  const shown = ids.every((id) => cells.some((cell) => cell.implementation === id && cell.status === 'measured'));
  // Reading `budget` here also keeps its timer from being collected, which AbortSignal.any does not do on Node 20.
  if (budget.some(({ aborted }) => aborted) && cells.some(({ status }) => status === 'skipped')) {
    execution.warn?.(
      'The time budget ran out before all trials were measured. Raise --budget, or go on with --resume.',
    );
  }
  return {
    ...header('bench'),
    verdict: sound && shown && !interrupted ? 'passed' : 'failed',
    interrupted,
    profile: name,
    tolerance,
    budgetSeconds,
    cellTimeoutSeconds: profile.cellTimeoutSeconds,
    seconds: (performance.now() - started) / 1000,
    implementations,
    cells,
    sweeps: sweeps.map(([axis, sizes]) => summarize(axis, sizes, cells, ids)),
  };
}

/** Starts each candidate once, so that one which cannot be timed is refused before the rest have run. */
async function nameAll(
  engines: readonly string[],
  candidates: readonly string[],
  abort?: AbortSignal,
): Promise<BenchResult['implementations']> {
  const named = [...new Set(engines)].map((id) => ({ id, name: id }));
  for (const id of new Set(candidates)) {
    const name = await declaredName(id, abort);
    named.push({ id, name: named.some((other) => other.name === name) ? `${name} (${id})` : name });
  }
  return named;
}

async function declaredName(command: string, abort?: AbortSignal): Promise<string> {
  try {
    const { name, solve, solveMany, forward, adjoint, close } = await loadCandidate(command, { abort });
    await close();
    if (solve ?? solveMany ?? (forward && adjoint)) return name;
  } catch (error) {
    if (!(error instanceof CandidateError)) throw error;
    if (abort?.aborted) return command;
    throw new InputError(`--candidate ${command}: ${error.message}\n${error.stderr}`.trim());
  }
  throw new InputError(`--candidate ${command} has nothing to time: it needs solve, or both forward and adjoint.`);
}

function sweepsOf({ sweeps }: Profile, maxThreads: number): [Axis, readonly Size[]][] {
  const counts = [maxThreads];
  for (let threads = 1; threads < maxThreads; threads *= 2) counts.splice(-1, 0, threads);
  const threads = maxThreads > 1 ? sweeps.threads?.flatMap((size) => counts.map((n) => ({ ...size, threads: n }))) : [];
  return (Object.entries({ ...sweeps, threads: threads ?? [] }) as [Axis, readonly Size[]][]).filter(
    ([, sizes]) => sizes.length > 0,
  );
}

/** The base problem first and then the cheapest, so that a budget cuts off the largest. */
function plan(ids: readonly string[], { base }: Profile, sweeps: [Axis, readonly Size[]][]): PlannedCell[] {
  const cells = ids.flatMap((implementation) =>
    [
      ...(base ? [base.size] : []),
      ...sweeps.flatMap(([axis, sizes]) => (axis === 'threads' && implementation === 'reference' ? [] : sizes)),
    ]
      .filter((size, i, all) => all.findIndex((other) => isDeepStrictEqual(other, size)) === i)
      .map((size) => ({ implementation, size, base: size === base?.size })),
  );
  // The fast engine goes through a pass some ten times as quickly as the others.
  const cost = ({ implementation, size }: PlannedCell): number => costOf(size) / (implementation === 'fast' ? 10 : 1);
  return cells.sort((a, b) => Number(b.base) - Number(a.base) || cost(a) - cost(b));
}

function summarize(axis: Axis, sizes: readonly Size[], cells: readonly Cell[], ids: readonly string[]): Sweep {
  const points = sizes.map((size) => ({
    value: valueOn(axis, size),
    cells: cells.flatMap((cell, i) => (isDeepStrictEqual(cell.size, size) ? [i] : [])),
  }));
  const fits = ids.flatMap((implementation) =>
    [...PHASES, 'iterations' as const].flatMap((quantity): Fit[] => {
      const counted = points
        .flatMap((point) => point.cells.map((i) => cells[i]))
        .filter((cell) => cell.implementation === implementation && cell.status === 'measured');
      const fit = fitExponent(
        counted.map(({ size, measurement }) => ({
          x: valueOn(axis, size),
          y: (quantity === 'iterations' ? measurement?.solution?.iterations : measurement?.[quantity]?.seconds) ?? 0,
        })),
      );
      return fit ? [{ implementation, quantity, ...fit }] : [];
    }),
  );
  return { axis, points, expected: EXPECTED[axis], fits };
}
