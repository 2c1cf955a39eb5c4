// The four things that a night runs.
import type { TaskOptions } from '../../harness/tasks/tasks.js';
import { scoreMutants } from '../../properties/mutants/score.js';
import type { MutantsResult, VerifyResult } from '../../properties/result.js';
import { ENGINES } from '../constants.js';
import { reproduce } from '../paper/reproduce.js';
import type { ReproduceResult } from '../paper/result.js';
import { repeatableBench, type BenchOptions } from '../scaling/bench.js';
import type { BenchResult } from '../scaling/result.js';
import { benchFindings } from './bench-changes.js';
import { claimChecks } from './claims.js';
import type { History } from './history.js';
import type { Check, Night, Stage } from './result.js';
import { verifyForNight } from './verification.js';

/** The whole result of a stage, which has a report of its own. */
export type StageResult = VerifyResult | MutantsResult | ReproduceResult | BenchResult;

export interface StageOptions {
  /** Its engines and candidates are verified too, and its `execution` serves every stage. */
  readonly bench: BenchOptions;
  readonly seed: number;
  readonly runs?: number;
  /** The properties to verify. Default: all. */
  readonly properties?: readonly string[];
  /** Of the candidates. */
  readonly knownFailures?: Readonly<Record<string, string>>;
  /** Makes tonight the new baseline. Failures still fail. */
  readonly accept?: boolean;
  readonly onProgress?: (status: string) => void;
}

export interface Context extends StageOptions {
  readonly history: History;
  readonly earlier: readonly Night[];
  readonly execution: TaskOptions;
}

/** What a step adds to the night. */
export type Part = Partial<Pick<Night, 'checks' | 'findings' | 'bench' | 'cellsCompared'>> & {
  readonly result?: StageResult;
};

/** If one throws, the others still run. */
export interface Step {
  readonly implementation?: string;
  readonly run: () => Promise<Part>;
}

export const STEPS: Record<Stage, (context: Context) => Step[]> = {
  verify: verifySteps,
  mutants: (context) => [{ run: () => scoreForNight(context) }],
  reproduce: (context) => [{ run: () => reproduceForNight(context) }],
  bench: (context) => [{ run: () => benchForNight(context) }],
};

function verifySteps(context: Context): Step[] {
  const { history, seed, runs, properties, knownFailures, execution, onProgress } = context;
  const { engines = ENGINES, candidates = [] } = context.bench;
  const { read: kept, damaged } = history.counterexamples();
  // The fault that such a case guards against would come back unseen.
  const checks = damaged.map(({ name, message }) =>
    expect('verify', `replay ${name}`, [`${message} Mend the file, or delete it to retire the case.`]),
  );
  const steps = [...new Set([...engines, ...candidates])].map((implementation): Step => ({
    implementation,
    run: () =>
      verifyForNight(implementation, history, kept, {
        ...{ seed, runs, only: properties, abort: execution.abort },
        knownFailures: candidates.includes(implementation) ? knownFailures : undefined,
        onProperty: ({ id }) => onProgress?.(`Verifying ${implementation}: ${id}`),
      }),
  }));
  return [...steps, { run: () => Promise.resolve({ checks }) }];
}

/** At the default seed, so that a mutant which gets away shows a change in the properties and not bad luck. */
async function scoreForNight({ execution, onProgress }: Context): Promise<Part> {
  const result = await scoreMutants({
    abort: execution.abort,
    onProgress: (status) => onProgress?.(`Mutant ${status}`),
  });
  const checks = [
    ...result.mutants.map(({ id, caughtBy }) =>
      expect('mutants', `catches ${id}`, caughtBy.length > 0 ? [] : ['No property caught it.']),
    ),
    ...result.variants.map(({ id, rejectedBy }) =>
      expect(
        'mutants',
        `passes ${id}`,
        rejectedBy.map((property) => `${property} rejects it.`),
      ),
    ),
  ];
  return { checks, result };
}

async function reproduceForNight({ execution, earlier, accept, onProgress }: Context): Promise<Part> {
  const result = await reproduce({ execution, onProgress });
  if (execution.abort?.aborted) return { result };
  const claims = claimChecks(result.claims, accept ? [] : earlier);
  return { checks: [expect('reproduce', 'every part runs and converges', result.problems), ...claims], result };
}

async function benchForNight({ bench: options, execution, earlier, onProgress }: Context): Promise<Part> {
  const { result, again } = await repeatableBench(options);
  if (result.interrupted) return { bench: result, result };
  const compared = await benchFindings(result, earlier, (cells) =>
    again(cells, {
      ...execution,
      resume: false,
      onProgress: (done, total) => onProgress?.(`Measuring a suspected slowdown again: ${done} of ${total} done`),
    }),
  );
  const unmeasured = result.implementations
    .filter(({ id }) => !result.cells.some((cell) => cell.implementation === id && cell.measurement))
    .map(({ name }) => `No trial of ${name} was measured.`);
  return { ...compared, checks: [expect('bench', 'every implementation is timed', unmeasured)], bench: result, result };
}

function expect(stage: Stage, id: string, problems: readonly string[]): Check {
  return problems.length === 0
    ? { stage, id, status: 'passed' }
    : { stage, id, status: 'failed', message: problems.join(' ') };
}
