import { Option, type Command } from 'commander';
import type { DataFiles } from '../../harness/scenario/data.js';
import {
  COVARIANCE_KINDS,
  DEFAULT_MAX_ERROR,
  DEFAULT_SEARCH_BUDGET,
  type CovarianceKind,
} from '../../jobs/check/constants.js';
import { withDataOptions } from '../data-options.js';
import { withExecutorOptions, type ExecutorFlags } from '../executor.js';
import { jobCommand } from '../job.js';
import { positiveNumber, SCENARIO_HELP, wholeNumber, withEngineOptions, type EngineOptions } from '../options.js';

export interface CheckFlags extends ExecutorFlags, EngineOptions, DataFiles {
  readonly maps: string;
  readonly mask?: string;
  readonly covariance?: string;
  readonly covarianceAs?: CovarianceKind;
  readonly maxError: number;
  readonly searchBudget: number;
  readonly tolerance?: number;
}

export function register(program: Command): void {
  const command = withDataOptions(jobCommand(program, 'check', 'judge maps that other software made'))
    .argument('<scenario>', SCENARIO_HELP)
    .requiredOption('--maps <file>', 'one map for each bin: FITS, or npy of shape (Nf, Np)')
    .option('--mask <file>', 'a map that is 0 where the maps are masked; UNSEEN, NaN, 0 and 1.0 in them need none')
    .option(
      '--covariance <file>',
      "judge the pipeline's error bars too: each pixel's covariance, its inverse, or its rms",
    )
    .addOption(
      new Option('--covariance-as <kind>', 'what that file holds, if its unit or names do not say').choices(
        COVARIANCE_KINDS,
      ),
    )
    .option('--max-error <ratio>', 'the largest error that passes, over the noise', positiveNumber, DEFAULT_MAX_ERROR)
    .option(
      '--search-budget <count>',
      'how many slips the search for a cause may try in vain',
      wholeNumber(1),
      DEFAULT_SEARCH_BUDGET,
    )
    .option(
      '--tolerance <residual>',
      "a relative residual that unmasked maps must meet too (default: the scenario's, if it states one)",
      positiveNumber,
    );
  withExecutorOptions(withEngineOptions(command)).action(async (scenario: string, flags: CheckFlags) =>
    (await import('./run-check.js')).run(scenario, flags),
  );
}
