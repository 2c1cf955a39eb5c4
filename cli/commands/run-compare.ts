import { join } from 'node:path';
import { bench } from '../../benchmarks/scaling/bench.js';
import type { BenchResult } from '../../benchmarks/scaling/result.js';
import { checkOptions } from '../../benchmarks/scaling/run.js';
import { InputError } from '../../engine/errors.js';
import { DEFAULT_LIMITS } from '../../harness/candidates/constants.js';
import { writeFileAtomically } from '../../harness/formats/writing.js';
import { selectProperties } from '../../properties/catalogue.js';
import { comparisonOf } from '../../properties/comparison/result.js';
import { DEFAULT_SHRINK_SECONDS } from '../../properties/constants.js';
import type { VerifyResult } from '../../properties/result.js';
import { junit, verifySuite } from '../../reports/junit.js';
import { runJob, type Job } from '../job.js';
import { log } from '../progress.js';
import { replayFiles, verifyOnce, withReplayCommands } from '../verify/once.js';
import { benchProgress, refuseEngine } from './run-bench.js';

export type CompareFlags = Omit<Parameters<typeof verifyOnce>[0], 'candidate'> & {
  readonly candidate: string[];
  readonly bench?: boolean;
  readonly scenario?: string;
};

export function run(flags: CompareFlags): Promise<void> {
  selectProperties(flags.only);
  if (flags.bench) refuseEngine('--candidate', flags.candidate);
  checkOptions({ scenario: flags.scenario });
  const common = { ...flags, maxRestarts: DEFAULT_LIMITS.maxRestarts, shrinkTimeout: DEFAULT_SHRINK_SECONDS };
  // Each keeps its replays in a folder of its own.
  const own = (folder: string, i: number): string => join(folder, 'candidates', String(i + 1));
  const replays = flags.candidate.flatMap((_, i) => replayFiles(flags).map((name) => join(own('.', i), name)));
  return runJob(flags, ['junit.xml', ...replays], async (job) => {
    const runs: VerifyResult[] = [];
    for (const [i, candidate] of flags.candidate.entries()) {
      if (job.abort.aborted) break;
      log(`Verifying ${i + 1} of ${flags.candidate.length}: ${candidate}`);
      const [draft, destination] = [own(job.draft, i), (): string => own(job.destination(), i)];
      const warn = (message: string): void => job.warn(`${candidate}: ${message}`);
      runs.push(await verifyOnce({ ...common, candidate }, { ...job, draft, destination, warn }));
    }
    // An interruption may have changed the folder of the earlier runs too.
    const placed = runs.map((run, i) =>
      withReplayCommands(run, { ...common, candidate: flags.candidate[i] }, own(job.destination(), i)),
    );
    const timed = flags.bench && !job.abort.aborted ? await league(flags, runs, job) : undefined;
    const compared = comparisonOf(placed, job.abort.aborted);
    const result = { ...compared, bench: timed, ...(timed?.verdict === 'failed' && { verdict: timed.verdict }) };
    writeFileAtomically(join(job.draft, 'junit.xml'), junit(placed.map(verifySuite)));
    return { result, held: result.verdict === 'passed' };
  });
}

/** Of those that can solve. If it is refused, the verdicts are still worth keeping. */
async function league(
  { candidate, scenario }: CompareFlags,
  runs: readonly VerifyResult[],
  { abort, warn }: Job,
): Promise<BenchResult | undefined> {
  const candidates = candidate.filter((_, i) =>
    runs[i].implementation.operations.some((one) => one.startsWith('solve')),
  );
  try {
    return await bench({ candidates, scenario, sweeps: [], execution: { abort, warn, onProgress: benchProgress } });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    warn(`Nothing was timed. ${error.message}`);
    return undefined;
  }
}
