import { Option, type Command } from 'commander';
import type { DataFiles } from '../../harness/scenario/data.js';
import { SPLITS, type SplitKind } from '../../jobs/constants.js';
import { withDataOptions } from '../data-options.js';
import { jobCommand, type OutputOptions } from '../job.js';
import { positiveNumber, RESUME_HELP, SCENARIO_HELP, withEngineOptions, type EngineOptions } from '../options.js';
import type { MpiFlag } from '../ranks.js';

export interface Flags extends OutputOptions, EngineOptions, DataFiles, MpiFlag {
  readonly sky?: string | false;
  readonly wiener?: number;
  readonly split?: SplitKind;
  readonly resume?: boolean;
}

export function register(program: Command): void {
  withEngineOptions(withDataOptions(jobCommand(program, 'solve', 'make maps from time-ordered data')))
    .argument('<scenario>', SCENARIO_HELP)
    .option('--sky <file>', "the true sky to compare with (default: the scenario's, if it explains the data)")
    .option('--no-sky', 'make no comparison, which halves the work')
    .option('--wiener <rms>', 'Wiener-filter, for a signal with this rms in each bin (solver.priorRms)', positiveNumber)
    .addOption(
      new Option('--split <kind>', 'also map two halves of the data, and test their difference').choices(SPLITS),
    )
    .option('--resume', RESUME_HELP)
    .action(async (name: string, flags: Flags) => (await import('./run-solve.js')).run(name, flags));
}
