import { join } from 'node:path';
import { DEFAULT_LIMITS } from '../../harness/candidates/constants.js';
import { writeFileAtomically } from '../../harness/formats/writing.js';
import { selectProperties } from '../../properties/catalogue.js';
import { comparisonOf } from '../../properties/comparison/result.js';
import { DEFAULT_SHRINK_SECONDS } from '../../properties/constants.js';
import type { VerifyResult } from '../../properties/result.js';
import { junit, verifySuite } from '../../reports/junit.js';
import { runJob } from '../job.js';
import { log } from '../progress.js';
import { verifyOnce } from '../verify/once.js';

export type CompareFlags = Omit<Parameters<typeof verifyOnce>[0], 'candidate'> & { readonly candidate: string[] };

export function run(flags: CompareFlags): Promise<void> {
  selectProperties(flags.only);
  const common = { ...flags, maxRestarts: DEFAULT_LIMITS.maxRestarts, shrinkTimeout: DEFAULT_SHRINK_SECONDS };
  return runJob(flags, async (job) => {
    const runs: VerifyResult[] = [];
    for (const [i, candidate] of flags.candidate.entries()) {
      if (job.abort.aborted) break;
      log(`Verifying ${i + 1} of ${flags.candidate.length}: ${candidate}`);
      // Each keeps its replays in a folder of its own.
      const [out, draft] = [flags.out, job.draft].map((folder) => join(folder, 'candidates', String(i + 1)));
      const warn = (message: string): void => job.warn(`${candidate}: ${message}`);
      runs.push(await verifyOnce({ ...common, candidate, out }, { ...job, draft, warn }));
    }
    const result = comparisonOf(runs, job.abort.aborted);
    writeFileAtomically(join(job.draft, 'junit.xml'), junit(runs.map(verifySuite)));
    return { result, held: result.verdict === 'passed' };
  });
}
