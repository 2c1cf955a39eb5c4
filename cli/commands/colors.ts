import type { Command } from 'commander';
import { InputError } from '../../engine/errors.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { describeColors, withSimulatedNoise } from '../../jobs/colors/describe-colors.js';
import type { ForecastOptions } from '../../jobs/colors/forecast.js';
import { jobCommand, runJob, type OutputOptions } from '../job.js';
import {
  chosenEngine,
  positiveNumber,
  SCENARIO_HELP,
  wholeNumber,
  withEngineOptions,
  type EngineOptions,
} from '../options.js';
import { iterationProgress } from '../progress.js';

interface Options extends OutputOptions, EngineOptions, ForecastOptions {
  readonly simulations?: number;
}

export function register(program: Command): void {
  withEngineOptions(jobCommand(program, 'colors', 'find the best colors of an instrument, and forecast their noise'))
    .argument('<scenario>', SCENARIO_HELP)
    .option('--signal-to-noise <ratio>', 'count the colors that reach this in a pixel (default: 1)', positiveNumber)
    .option('--sub-bands <n>', 'compare with this many equal sub-bands (default: 3 or 2)', wholeNumber(1, 256))
    .option('--simulations <n>', 'also measure the noise, by solving it this many times', wholeNumber(1, 10_000))
    .action((scenario: string, options: Options) =>
      runJob(options, async ({ warn, abort }) => {
        const experiment = experimentOf(loadScenario(scenario), warn);
        const { bins } = experiment.scenario.band;
        if ((options.subBands ?? 1) > bins)
          throw new InputError(`--sub-bands must be at most band.bins, which is ${bins}.`);
        const forecast = describeColors(experiment, options);
        if (options.simulations === undefined) return { result: forecast, held: true };
        const monitor = { abort, onIteration: iterationProgress };
        const result = await withSimulatedNoise(
          forecast,
          experiment,
          await chosenEngine(options),
          options.simulations,
          monitor,
        );
        return { result, held: result.simulations?.converged ?? false };
      }),
    );
}
