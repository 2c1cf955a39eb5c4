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
import { replayFilesOfEach, verifyEach } from '../verify/each.js';
import type { VerifyFlags } from '../verify/target.js';
import { benchProgress, refuseEngine } from './run-bench.js';

export type CompareFlags = Omit<VerifyFlags, 'candidate'> & {
  readonly candidate: string[];
  readonly bench?: boolean;
  readonly scenario?: string;
};

export function run(flags: CompareFlags): Promise<void> {
  selectProperties(flags.only);
  if (flags.bench) refuseEngine('--candidate', flags.candidate);
  checkOptions({ scenario: flags.scenario });
  const limits = { maxRestarts: DEFAULT_LIMITS.maxRestarts, shrinkTimeout: DEFAULT_SHRINK_SECONDS };
  return runJob(flags, ['junit.xml', ...replayFilesOfEach(flags, flags.candidate)], async (job) => {
    const runs = await verifyEach({ ...flags, ...limits, candidate: undefined }, flags.candidate, job);
    const timed = flags.bench && !job.abort.aborted ? await league(flags, runs, job) : undefined;
    const compared = comparisonOf(runs, job.abort.aborted);
    const result = { ...compared, bench: timed, ...(timed?.verdict === 'failed' && { verdict: timed.verdict }) };
    writeFileAtomically(join(job.draft, 'junit.xml'), junit(runs.map(verifySuite)));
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
