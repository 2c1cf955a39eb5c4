import { randomInt } from 'node:crypto';
import { runNight } from '../../benchmarks/nightly/night.js';
import { trendsOf } from '../../benchmarks/nightly/trends.js';
import { selectProperties } from '../../properties/catalogue.js';
import { comparisonOf } from '../../properties/comparison/result.js';
import { readKnownFailures } from '../../properties/known-failures.js';
import { findingWords, placeOf } from '../../reports/pages/nightly.js';
import { SITE_FILES, writeSite } from '../../reports/site/site.js';
import { runJob } from '../job.js';
import { log, notify, progress } from '../progress.js';
import { SEEDS, type NightlyFlags } from './nightly.js';
import { chosenBench } from './run-bench.js';

const REGRESSIONS_SPELLED_OUT = 5;

export async function run(flags: NightlyFlags): Promise<void> {
  const { history, only, accept, seed = randomInt(SEEDS), runs, properties } = flags;
  // Bad usage is refused here, so that it is not recorded as a bad night.
  selectProperties(properties);
  await runJob(flags, SITE_FILES, async (job) => {
    const knownFailures = flags.knownFailures === undefined ? undefined : readKnownFailures(flags.knownFailures);
    const ran = await runNight({
      ...{ historyFolder: history, stages: only, accept, seed, runs, properties, knownFailures },
      bench: chosenBench(flags, job),
      onProgress: progress,
    });
    const result = { ...ran.night, trends: trendsOf(ran.nights) };
    notify({ heard: true, status: 'Drawing the site' });
    const verified = ran.results.filter((one) => one.command === 'verify');
    const table = verified.length > 1 ? [{ ...comparisonOf(verified, job.abort.aborted), bench: result.bench }] : [];
    // Its front page is the report with links, and takes the report's place.
    writeSite(job.draft, result, ran.nights, [...table, ...ran.results]);
    const regressions = result.findings.filter(({ level }) => level === 'regression');
    for (const one of regressions.slice(0, REGRESSIONS_SPELLED_OUT))
      log(`REGRESSION ${placeOf(result, one)}: ${findingWords(one)}`);
    return { result, held: result.verdict === 'passed' };
  });
}
