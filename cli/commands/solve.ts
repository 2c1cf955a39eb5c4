import type { Command } from 'commander';
import { experimentFor, readData, requireDataFiles, type DataFiles } from '../../harness/scenario/data.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { readObservationsInTurn } from '../../harness/scenario/observations.js';
import { parseScenario } from '../../harness/scenario/read.js';
import { readStatedSignal, truthFor } from '../../harness/scenario/signal.js';
import { reconstruct } from '../../jobs/solve/reconstruct.js';
import { writeReconstruction } from '../../jobs/write.js';
import { withDataOptions } from '../data-options.js';
import { jobCommand, runJob, type OutputOptions } from '../job.js';
import { chosenEngine, positiveNumber, SCENARIO_HELP, withEngineOptions, type EngineOptions } from '../options.js';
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
        requireDataFiles(options);
        const { scenario, folder } = loadScenario(name);
        const solver = { ...scenario.solver, priorRms: options.wiener ?? scenario.solver.priorRms };
        const described = experimentOf(parseScenario({ ...scenario, solver }, folder), warn);
        const sky = typeof options.sky === 'string' ? readStatedSignal(described, options.sky) : undefined;
        const data = options.observation
          ? await readObservationsInTurn(described, options.observation, abort, ({ file }) =>
              progress(`Reading ${file}`),
            )
          : readData(described, options);
        const experiment = experimentFor(described, data);
        // A pipeline's data are no simulation of the sky that a scenario has by default.
        const isUnknown = options.sky === false || (data.streams && scenario.sky.kind === 'gaussian');
        const truth = sky ? truthFor(experiment, sky, data) : isUnknown ? false : undefined;
        const engine = await chosenEngine(options);
        progress('Building the pointing matrix');
        const made = await reconstruct(experiment, data, engine, { truth, abort, onIteration: iterationProgress });
        // Data that state nothing are in the unit and frame of the sky that explains them.
        const known = sky ?? (made.result.comparison && experiment.sky());
        const stated = { unit: data.unit ?? known?.unit, frame: data.frame ?? known?.frame };
        writeReconstruction(options.out, { ...data, ...stated }, made);
        return { result: { ...made.result, ...stated }, held: made.result.stopReason === 'converged' };
      }),
    );
}
