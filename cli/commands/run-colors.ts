import { InputError } from '../../engine/errors.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { describeColors } from '../../jobs/colors/describe-colors.js';
import { withSimulations } from '../../jobs/colors/simulations.js';
import { runJob } from '../job.js';
import { chosenEngine } from '../options.js';
import { iterationProgress } from '../progress.js';
import type { ColorsFlags } from './colors.js';

export function run(scenario: string, flags: ColorsFlags): Promise<void> {
  return runJob(flags, [], async ({ warn, abort }) => {
    const experiment = experimentOf(loadScenario(scenario), warn);
    const { bins } = experiment.scenario.band;
    if ((flags.subBands ?? 1) > bins) throw new InputError(`--sub-bands must be at most band.bins, which is ${bins}.`);
    const forecast = describeColors(experiment, flags);
    if (flags.simulations === undefined) return { result: forecast, held: true };
    const monitor = { abort, onIteration: iterationProgress };
    const result = await withSimulations(forecast, experiment, await chosenEngine(flags), flags.simulations, monitor);
    return { result, held: result.simulations?.converged ?? false };
  });
}
