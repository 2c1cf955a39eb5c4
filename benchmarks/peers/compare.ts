// The fast engine beside SciPy and beside its own plain iteration. Each part runs alone, in a fresh process.
import { mapTasks, type Task } from '../../harness/tasks/tasks.js';
import type { Case } from './cases.js';
import { operatorTask, type Application, type Applied } from './operators.js';
import { solveTask, THREADS, type Attempt, type Solved } from './solves.js';

export interface Size {
  readonly nside: number;
  /** Default: the paper's. */
  readonly bins?: number;
  /** At which to count iterations too. */
  readonly otherNsides: readonly number[];
  /** Of the short timings. */
  readonly repeats: number;
}

export const PAPER_SIZE: Size = { nside: 32, otherNsides: [8, 16, 64], repeats: 5 };
export const SMALL_SIZE: Size = { nside: 8, bins: 6, otherNsides: [], repeats: 1 };

/** The finished parts, by name. */
export interface Measurements {
  readonly solves: Record<string, Solved[] | undefined>;
  readonly operators: Record<string, Applied | undefined>;
}

export interface CompareOptions {
  /** Parts that are here already are not measured again. */
  readonly earlier?: Measurements;
  readonly onPart?: (name: string, soFar: Measurements) => void;
  readonly abort?: AbortSignal;
}

/** On half the sky the plain iteration is stopped at this many times the fast engine's time. */
const PLAIN_CAP = 5.5;

/** Times `repeats`. On a shared host the quickest of 20 applications varies by 60 %, so the paper's size takes 100. */
const OPERATOR_REPEATS = 20;

export async function comparePeers(size: Size, { earlier, onPart, abort }: CompareOptions = {}): Promise<Measurements> {
  const { nside, bins, otherNsides, repeats } = size;
  const done: Measurements = { solves: { ...earlier?.solves }, operators: { ...earlier?.operators } };
  async function part<In, Out>(
    into: Record<string, Out | undefined>,
    name: string,
    task: Task<In, Out>,
    input: In,
  ): Promise<void> {
    if (into[name] || abort?.aborted) return;
    [into[name]] = await mapTasks(task, [input], { abort, retries: 0 });
    if (into[name]) onPart?.(name, done);
  }
  const solve = (
    name: string,
    scenario: Case['scenario'],
    attempts: Attempt[],
    more: Partial<Case> = {},
  ): Promise<void> => part(done.solves, name, solveTask, { scenario, nside, bins, attempts, ...more });
  const apply = (name: string, scenario: Case['scenario'], more: Partial<Application> = {}): Promise<void> =>
    part(done.operators, name, operatorTask, { scenario, nside, bins, repeats: OPERATOR_REPEATS * repeats, ...more });
  const fast: Attempt = { solver: 'fast' };

  await apply('2-D', 'paper-2d-full', { threads: THREADS });
  await apply('2-D, one thread', 'paper-2d-full', { threads: THREADS, against: { threads: 1, sides: 1 } });
  await apply('2-D, 16 sides', 'paper-2d-full', { threads: THREADS, against: { threads: THREADS, sides: 16 } });
  await apply('2-D, SciPy', 'paper-2d-full', { repeats });
  await apply('1-D', 'paper-1d-full', { threads: THREADS });
  await apply('1-D, ten times the samples', 'paper-1d-full', { threads: THREADS, repeat: 10 });
  await solve('1-D', 'paper-1d-full', [{ ...fast, repeats }]);
  await solve('1-D, plain', 'paper-1d-full', [{ solver: 'fast-plain' }]);
  await solve('1-D, ten times the samples', 'paper-1d-full', [fast], { repeat: 10 });
  await solve('2-D', 'paper-2d-full', [fast, { ...fast, sides: 16 }]);
  await solve('1-D, half sky', 'paper-1d-half', [fast, { solver: 'fast-plain', cap: PLAIN_CAP }]);
  await solve('2-D, half sky', 'paper-2d-half', [fast, { solver: 'fast-plain', cap: PLAIN_CAP }]);
  await solve('1-D, SciPy block Jacobi', 'paper-1d-full', [{ solver: 'scipy-block-jacobi' }]);
  await solve('1-D, SciPy plain', 'paper-1d-full', [{ solver: 'scipy-plain' }]);
  for (const other of otherNsides) {
    await solve(`1-D, nside ${other}`, 'paper-1d-full', [fast], { nside: other });
    await solve(`2-D, nside ${other}`, 'paper-2d-full', [fast], { nside: other });
  }
  return done;
}
