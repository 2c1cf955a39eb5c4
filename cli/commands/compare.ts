import { Option, type Command } from 'commander';
import { DEFAULT_LIMITS } from '../../harness/candidates/constants.js';
import { DEFAULT_HEIGHT, DEFAULT_RUNS, HEIGHTS } from '../../properties/constants.js';
import { jobCommand } from '../job.js';
import { list, positiveNumber, SCENARIO_HELP, wholeNumber } from '../options.js';
import type { CompareFlags } from './run-compare.js';

export function register(program: Command): void {
  jobCommand(program, 'compare', 'verify several implementations, and show them side by side in one table')
    .requiredOption(
      '--candidate <command>',
      'a program that speaks the protocol, or a .ts or .js module; give one for each column',
      (text: string, before?: string[]) => [...(before ?? []), text],
    )
    .option('--seed <n>', 'fixes the cases', wholeNumber(0, 2 ** 32 - 1), 1)
    .option('--runs <n>', 'cases for each property', wholeNumber(1, 100_000), DEFAULT_RUNS)
    .addOption(
      new Option('--height <name>', 'how far the ladder of sizes goes').choices(HEIGHTS).default(DEFAULT_HEIGHT),
    )
    .option('--only <ids>', 'properties or groups, such as solve.dense,filter', list)
    .option('--known-failures <file>', 'failures that do not fail the run, with reasons')
    .option(
      '--ladder-timeout <seconds>',
      "for each candidate's ladder, which then stops and does not fail",
      positiveNumber,
    )
    .option('--bench', 'also time them beside our engines, and show the league table')
    .addOption(new Option('--scenario <file>', `the problem for --bench: ${SCENARIO_HELP}`).implies({ bench: true }))
    .option('--start-timeout <seconds>', 'for a candidate to start', positiveNumber, DEFAULT_LIMITS.startTimeoutSeconds)
    .option('--call-timeout <seconds>', 'for one call', positiveNumber, DEFAULT_LIMITS.callTimeoutSeconds)
    .action(async (flags: CompareFlags) => (await import('./run-compare.js')).run(flags));
}
