import type { Command } from 'commander';
import { fastEngine } from '../../engine/fast/engine.js';
import { readData, readSignal, type DataFiles } from '../../harness/scenario/data.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { checkMaps } from '../../jobs/check/check.js';
import { jobCommand, runJob, type OutputOptions } from '../job.js';
import {
  chosenEngine,
  positiveNumber,
  SCENARIO_HELP,
  withDataOptions,
  withEngineOptions,
  type EngineOptions,
} from '../options.js';
import { iterationProgress } from '../progress.js';

interface Options extends OutputOptions, EngineOptions, DataFiles {
  readonly maps: string;
  readonly tolerance?: number;
}

export function register(program: Command): void {
  withEngineOptions(withDataOptions(jobCommand(program, 'check', 'judge maps that other software made')))
    .argument('<scenario>', SCENARIO_HELP)
    .requiredOption('--maps <file>', 'one map for each bin: FITS, or npy of shape (Nf, Np)')
    .option(
      '--tolerance <residual>',
      "the largest relative residual that passes (default: the scenario's)",
      positiveNumber,
    )
    .action((scenario: string, options: Options) =>
      runJob(options, async ({ warn, abort }) => {
        const experiment = experimentOf(loadScenario(scenario), warn);
        const data = readData(experiment, options);
        const maps = readSignal(experiment, data.observation, options.maps);
        const { tolerance, threads } = options;
        const engine = await chosenEngine(options);
        const plainEngine = options.engine === 'fast' ? fastEngine({ threads, preconditioner: 'none' }) : engine;
        const monitor = { abort, onIteration: iterationProgress };
        const result = await checkMaps(experiment, data, maps, engine, { tolerance, plainEngine, ...monitor });
        return { result, held: result.verdict === 'passed' };
      }),
    );
}
