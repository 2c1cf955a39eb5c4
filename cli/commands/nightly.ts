import type { Command } from 'commander';
import { STAGES } from '../../benchmarks/constants.js';
import type { Stage } from '../../benchmarks/nightly/result.js';
import { DEFAULT_RUNS } from '../../properties/constants.js';
import { jobCommand } from '../job.js';
import { list, wholeNumber } from '../options.js';
import { someOf, withBenchOptions, type BenchFlags } from './bench.js';

export interface NightlyFlags extends BenchFlags {
  readonly history: string;
  readonly only?: Stage[];
  readonly accept?: boolean;
  readonly seed?: number;
  readonly runs: number;
  readonly properties?: string[];
  readonly knownFailures?: string;
}

/** fast-check takes 32-bit seeds. */
export const SEEDS = 2 ** 32;

export function register(program: Command): void {
  const command = jobCommand(program, 'nightly', 'verify, reproduce and benchmark, and compare with earlier nights')
    .requiredOption('--history <dir>', 'the records of earlier nights; created if it is missing')
    .option('--only <stages>', `which of ${STAGES.join(',')} to run (default: all)`, someOf(STAGES))
    .option('--accept', "make tonight's times, counts, errors and claims the new baseline")
    .option('--seed <n>', 'of the properties (default: a fresh one)', wholeNumber(0, SEEDS - 1))
    .option('--runs <n>', 'cases for each property', wholeNumber(1, 100_000), DEFAULT_RUNS)
    .option('--properties <ids>', 'the properties or groups to verify (default: all)', list)
    .option('--known-failures <file>', "the candidates' failures that raise no alarm, with reasons");
  withBenchOptions(command).action(async (flags: NightlyFlags) => (await import('./run-nightly.js')).run(flags));
}
