// The fast engine beside SciPy, pysimulators and its own plain iteration. Each part runs alone, in a fresh process.
import { localExecutor } from '../../harness/tasks/local.js';
import { mapTasks, type Task, type TaskOptions } from '../../harness/tasks/tasks.js';
import type { Case } from './cases.js';
import { operatorTask, type Application, type Applied } from './operators.js';
import { patchTask, type PatchSize, type Race } from './patch.js';
import { solveTask, THREADS, type Attempt, type Solved } from './solves.js';

export interface Size {
  readonly nside: number;
  /** Default: the paper's. */
  readonly bins?: number;
  /** At which to count iterations too. */
  readonly otherNsides: readonly number[];
  /** Of the operator, ours and SciPy's. */
  readonly repeats: number;
  readonly patch: PatchSize;
}

export const PAPER_SIZE: Size = {
  nside: 32,
  otherNsides: [8, 16, 64],
  repeats: 21,
  patch: { nside: 64, bins: 6, samples: 32768, patience: 15 },
};
export const SMALL_SIZE: Size = {
  nside: 8,
  bins: 6,
  otherNsides: [],
  repeats: 3,
  patch: { nside: 32, bins: 6, samples: 8192, patience: 15 },
};

/** The finished parts, by name. */
export interface Measurements {
  readonly solves: Record<string, Solved | undefined>;
  readonly operators: Record<string, Applied | undefined>;
  readonly patch?: Race;
}

export interface Peers {
  readonly scipy: boolean;
  /** An interpreter that has it. */
  readonly pysimulators?: string;
}

export async function comparePeers(
  size: Size,
  { scipy, pysimulators: python }: Peers,
  options: TaskOptions,
): Promise<Measurements> {
  const { nside, bins, otherNsides, repeats } = size;
  async function measure<In, Out>(
    task: Task<In, Out>,
    parts: Record<string, In>,
  ): Promise<Record<string, Out | undefined>> {
    const outputs = await mapTasks(task, Object.values(parts), { ...options, executor: localExecutor(1), retries: 0 });
    return Object.fromEntries(Object.keys(parts).map((name, i) => [name, outputs[i]]));
  }
  const { patch } = await measure(patchTask, python === undefined ? {} : { patch: { ...size.patch, python } });
  if (!scipy) return { operators: {}, solves: {}, patch };
  const apply = (row: Case['row'], threads?: number): Application => ({ row, nside, bins, threads, repeats });
  const solve = (row: Case['row'], solver: Attempt['solver'] = 'fast'): Attempt => ({ row, nside, bins, solver });
  const atOtherSizes = otherNsides.flatMap((other): [string, Attempt][] => [
    [`1-D, nside ${other}`, { ...solve('1d-full'), nside: other }],
    [`2-D, nside ${other}`, { ...solve('2d-full'), nside: other }],
  ]);
  const operators = await measure(operatorTask, {
    '2-D, one thread': apply('2d-full', 1),
    '2-D': apply('2d-full', THREADS),
    '2-D, SciPy': apply('2d-full'),
    '1-D': apply('1d-full', THREADS),
    '1-D, ten times the samples': { ...apply('1d-full', THREADS), repeat: 10 },
  });
  const solves = await measure(solveTask, {
    '1-D': solve('1d-full'),
    '1-D, plain': solve('1d-full', 'fast-plain'),
    '1-D, ten times the samples': { ...solve('1d-full'), repeat: 10 },
    '2-D': solve('2d-full'),
    '1-D, SciPy block Jacobi': solve('1d-full', 'scipy-block-jacobi'),
    '1-D, SciPy plain': solve('1d-full', 'scipy-plain'),
    ...Object.fromEntries(atOtherSizes),
  });
  return { operators, solves, patch };
}
