import type { Command } from 'commander';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { simulate } from '../../jobs/simulate/simulate.js';
import { writeSimulation } from '../../jobs/write.js';
import { jobCommand, runJob, type OutputOptions } from '../job.js';
import { chosenEngine, SCENARIO_HELP, withEngineOptions, type EngineOptions } from '../options.js';
import { progress } from '../progress.js';

export function register(program: Command): void {
  withEngineOptions(jobCommand(program, 'simulate', 'make pointing.npy, tod.npy and sky.npy'))
    .argument('<scenario>', SCENARIO_HELP)
    .action((scenario: string, options: OutputOptions & EngineOptions) =>
      runJob(options, async ({ warn }) => {
        const experiment = experimentOf(loadScenario(scenario), warn);
        const engine = await chosenEngine(options);
        progress('Scanning the sky');
        const simulation = await simulate(experiment, engine);
        writeSimulation(options.out, simulation);
        return { result: simulation.result, held: true };
      }),
    );
}
