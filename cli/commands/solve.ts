import type { Command } from 'commander';
import { readData, readSignal, type DataFiles } from '../../harness/scenario/data.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { parseScenario } from '../../harness/scenario/read.js';
import { reconstruct } from '../../jobs/solve/reconstruct.js';
import { writeReconstruction } from '../../jobs/write.js';
import { jobCommand, runJob, type OutputOptions } from '../job.js';
import {
  chosenEngine,
  positiveNumber,
  SCENARIO_HELP,
  withDataOptions,
  withEngineOptions,
  type EngineOptions,
} from '../options.js';
import { iterationProgress, progress } from '../progress.js';

interface Options extends OutputOptions, EngineOptions, DataFiles {
  readonly sky?: string | false;
  readonly wiener?: number;
}

export function register(program: Command): void {
  withEngineOptions(withDataOptions(jobCommand(program, 'solve', 'make maps from time-ordered data')))
    .argument('<scenario>', SCENARIO_HELP)
    .option('--sky <file>', "the true sky to compare with (default: the scenario's, if it explains the data)")
    .option('--no-sky', 'make no comparison, which saves three more solves')
    .option('--wiener <rms>', 'Wiener-filter, for a signal with this rms in each bin (solver.priorRms)', positiveNumber)
    .action((name: string, options: Options) =>
      runJob(options, async ({ warn, abort }) => {
        const { scenario, folder } = loadScenario(name);
        const solver = { ...scenario.solver, priorRms: options.wiener ?? scenario.solver.priorRms };
        const experiment = experimentOf(parseScenario({ ...scenario, solver }, folder), warn);
        const data = readData(experiment, options);
        const { sky } = options;
        const truth =
          typeof sky === 'string' ? readSignal(experiment, data.observation, sky).map((value) => value || 0) : sky;
        const engine = await chosenEngine(options);
        progress('Building the pointing matrix');
        const made = await reconstruct(experiment, data, engine, { truth, abort, onIteration: iterationProgress });
        writeReconstruction(options.out, data.observation, made);
        return { result: made.result, held: made.result.stopReason === 'converged' };
      }),
    );
}
