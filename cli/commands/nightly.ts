import type { Command } from 'commander';
import { randomInt } from 'node:crypto';
import { runNight, type FinishedNight } from '../../benchmarks/nightly/night.js';
import { STAGES, type NightlyResult, type Stage } from '../../benchmarks/nightly/result.js';
import { trendsOf } from '../../benchmarks/nightly/trends.js';
import { selectProperties } from '../../properties/catalogue.js';
import { readKnownFailures } from '../../properties/known-failures.js';
import { DEFAULT_RUNS } from '../../properties/runner.js';
import { jobCommand, runJob } from '../job.js';
import { list, wholeNumber } from '../options.js';
import { log, progress } from '../progress.js';
import { chosenBench, someOf, withBenchOptions, type BenchFlags } from './bench.js';

interface NightlyFlags extends BenchFlags {
  readonly history: string;
  readonly only?: Stage[];
  readonly accept?: boolean;
  readonly seed?: number;
  readonly runs: number;
  readonly properties?: string[];
  readonly knownFailures?: string;
}

/** fast-check takes 32-bit seeds. */
const SEEDS = 2 ** 32;
const REGRESSIONS_SPELLED_OUT = 5;

export function register(program: Command): void {
  const command = jobCommand(program, 'nightly', 'verify, reproduce and benchmark, and compare with earlier nights')
    .requiredOption('--history <dir>', 'the records of earlier nights; created if it is missing')
    .option('--only <stages>', `which of ${STAGES.join(',')} to run (default: all)`, someOf(STAGES))
    .option('--accept', "make tonight's times, counts, errors and claims the new baseline")
    .option('--seed <n>', 'of the properties (default: a fresh one)', wholeNumber(0, SEEDS - 1))
    .option('--runs <n>', 'cases for each property', wholeNumber(1, 100_000), DEFAULT_RUNS)
    .option('--properties <ids>', 'the properties or groups to verify (default: all)', list)
    .option('--known-failures <file>', "the candidates' failures that raise no alarm, with reasons");
  withBenchOptions(command).action(nightly);
}

async function nightly(flags: NightlyFlags): Promise<void> {
  const { history, only, accept, seed = randomInt(SEEDS), runs, properties } = flags;
  // Bad usage is refused here, so that it is not recorded as a bad night.
  selectProperties(properties);
  const knownFailures = flags.knownFailures === undefined ? undefined : readKnownFailures(flags.knownFailures);
  let finished: (FinishedNight & { result: NightlyResult }) | undefined;
  await runJob(flags, async (job) => {
    const ran = await runNight({
      ...{ historyFolder: history, stages: only, accept, seed, runs, properties, knownFailures },
      bench: chosenBench(flags, job),
      onProgress: progress,
    });
    const result = { ...ran.night, trends: trendsOf(ran.nights) };
    finished = { ...ran, result };
    const { placeOf } = await import('../../reports/pages/nightly.js');
    const regressions = result.findings.filter(({ level }) => level === 'regression');
    for (const one of regressions.slice(0, REGRESSIONS_SPELLED_OUT))
      log(`REGRESSION ${placeOf(result, one)}: ${one.message}`);
    return { result, held: result.verdict === 'passed' };
  });
  // The report stands alone, as any other does. The site's front page is the same with links, and takes its place.
  const { writeSite } = await import('../../reports/site/site.js');
  if (finished) writeSite(flags.out, finished.result, finished.nights, finished.results);
}
