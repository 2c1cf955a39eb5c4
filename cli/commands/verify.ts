import { Option, type Command } from 'commander';
import { DEFAULT_LIMITS } from '../../harness/candidates/constants.js';
import {
  DEFAULT_HEIGHT,
  DEFAULT_RUNS,
  DEFAULT_SHRINK_SECONDS,
  HEIGHTS,
  LADDER_SECONDS,
} from '../../properties/constants.js';
import { withExecutorOptions } from '../executor.js';
import { jobCommand } from '../job.js';
import { list, positiveNumber, wholeNumber } from '../options.js';
import type { VerifyFlags } from '../verify/target.js';

/** fast-check takes 32-bit seeds. */
const MAX_SEED = 2 ** 32 - 1;

export function register(program: Command): void {
  const notOneTarget = ['candidate', 'mutant', 'engine', 'replay', 'seeds', 'knownFailures', 'height'];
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
    .addOption(
      new Option(
        '--ranks <counts>',
        'try the candidate with each of these, such as 1,2,3,5, for {ranks} in its command',
      )
        .argParser((text) => [...new Set(list(text).map(wholeNumber(1, 1_000_000)))])
        .conflicts(['replay', 'seeds', 'mutants', 'matrix']),
    )
    .option('--seed <n>', 'fixes the cases', wholeNumber(0, MAX_SEED), 1)
    .option('--runs <n>', 'cases for each property', wholeNumber(1, 100_000), DEFAULT_RUNS)
    .addOption(
      new Option(
        '--height <name>',
        `how far the ladder of sizes goes (default: ${DEFAULT_HEIGHT}; low with --seeds)`,
      ).choices(HEIGHTS),
    )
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
    .option(
      '--ladder-timeout <seconds>',
      `for the ladder, which then stops and does not fail (default: ${LADDER_SECONDS[DEFAULT_HEIGHT]})`,
      positiveNumber,
    )
    .option('--max-restarts <n>', 'after crashes and hangs', wholeNumber(0, 1000), DEFAULT_LIMITS.maxRestarts)
    .action(async (flags: VerifyFlags) => (await import('./run-verify.js')).run(flags));
}
