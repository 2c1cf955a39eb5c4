import { Option, type Command } from 'commander';
import { join } from 'node:path';
import { InputError } from '../../engine/errors.js';
import { DEFAULT_LIMITS } from '../../harness/candidates/load.js';
import { writeFileAtomically } from '../../harness/formats/files.js';
import { selectProperties } from '../../properties/catalogue.js';
import { scoreMutants } from '../../properties/mutants/score.js';
import type { MutantsResult, SeedsResult, VerifyResult } from '../../properties/result.js';
import { DEFAULT_RUNS } from '../../properties/runner.js';
import { DEFAULT_SHRINK_SECONDS } from '../../properties/verify.js';
import { junit, verifySuite } from '../../reports/junit.js';
import { withExecutorOptions } from '../executor.js';
import { jobCommand, runJob, type Job } from '../job.js';
import { list, positiveNumber, wholeNumber } from '../options.js';
import { progress } from '../progress.js';
import { verifyOnce } from '../verify/once.js';
import { verifySeeds } from '../verify/seeds.js';
import type { VerifyFlags } from '../verify/target.js';

/** fast-check takes 32-bit seeds. */
const MAX_SEED = 2 ** 32 - 1;

export function register(program: Command): void {
  const notOneTarget = ['candidate', 'mutant', 'engine', 'replay', 'seeds', 'knownFailures'];
  withExecutorOptions(
    jobCommand(program, 'verify', 'run the properties against the reference, or against your own implementation'),
  )
    .option('--candidate <command>', 'a program that speaks the protocol, or a .ts or .js module')
    .addOption(
      new Option('--engine <name>', 'one of our engines instead').choices(['reference', 'fast']).conflicts('candidate'),
    )
    .addOption(
      new Option('--mutant <id>', 'one of the mutants instead, to see a failure').conflicts(['candidate', 'engine']),
    )
    .option('--seed <n>', 'fixes the cases', wholeNumber(0, MAX_SEED), 1)
    .option('--runs <n>', 'cases for each property', wholeNumber(1, 100_000), DEFAULT_RUNS)
    .option('--only <ids>', 'properties or groups, such as solve.dense,filter', list)
    .option('--list', 'list the properties and stop')
    .addOption(new Option('--replay <file>', 'run one saved case again').conflicts(['only', 'seeds']))
    .option('--known-failures <file>', 'failures that do not fail the run, with reasons')
    .addOption(
      new Option('--seeds <n>', 'run this many seeds, and test that p-values are uniform')
        .argParser(wholeNumber(1, 100_000))
        .conflicts('knownFailures'),
    )
    .addOption(
      new Option('--mutants', 'score the properties on wrong and right implementations').conflicts(notOneTarget),
    )
    .addOption(new Option('--matrix', 'as --mutants, with every property against every mutant').conflicts(notOneTarget))
    .option('--start-timeout <seconds>', 'for a candidate to start', positiveNumber, DEFAULT_LIMITS.startTimeoutSeconds)
    .option('--call-timeout <seconds>', 'for one call', positiveNumber, DEFAULT_LIMITS.callTimeoutSeconds)
    .option('--shrink-timeout <seconds>', 'for shrinking, over all failures', positiveNumber, DEFAULT_SHRINK_SECONDS)
    .option('--max-restarts <n>', 'after crashes and hangs', wholeNumber(0, 1000), DEFAULT_LIMITS.maxRestarts)
    .action(async (flags: VerifyFlags) => {
      const properties = selectProperties(flags.only);
      if (flags.executor !== 'local' && flags.seeds === undefined) {
        throw new InputError('--executor needs --seeds: only those are run as tasks.');
      }
      if (flags.list) {
        console.log(properties.map(({ id, claim }) => `${id}\t${claim}`).join('\n'));
        return;
      }
      await runJob(flags, async (job) => {
        const result = await run(flags, job);
        writeFileAtomically(join(flags.out, 'junit.xml'), junit([verifySuite(result)]));
        return { result, held: result.verdict === 'passed' };
      });
    });
}

function run(flags: VerifyFlags, job: Job): Promise<VerifyResult | MutantsResult | SeedsResult> {
  if (flags.mutants || flags.matrix) return scoreMutants({ ...flags, abort: job.abort, onProgress: progress });
  return flags.seeds === undefined ? verifyOnce(flags, job) : verifySeeds(flags, flags.seeds, job);
}
