import type { Command } from 'commander';
import type { ForecastOptions } from '../../jobs/colors/forecast.js';
import { jobCommand, type OutputOptions } from '../job.js';
import { positiveNumber, SCENARIO_HELP, wholeNumber, withEngineOptions, type EngineOptions } from '../options.js';

export interface ColorsFlags extends OutputOptions, EngineOptions, ForecastOptions {
  readonly simulations?: number;
}

export function register(program: Command): void {
  withEngineOptions(jobCommand(program, 'colors', 'find the best colors of an instrument, and forecast their errors'))
    .argument('<scenario>', SCENARIO_HELP)
    .option(
      '--signal-to-noise <ratio>',
      'count the colors that reach this in a pixel, leak included (default: 1)',
      positiveNumber,
    )
    .option('--sub-bands <n>', 'compare with this many equal sub-bands (default: 3 or 2)', wholeNumber(1, 256))
    .option('--simulations <n>', 'also measure the errors, by solving noise this many times', wholeNumber(1, 10_000))
    .action(async (scenario: string, flags: ColorsFlags) => (await import('./run-colors.js')).run(scenario, flags));
}
