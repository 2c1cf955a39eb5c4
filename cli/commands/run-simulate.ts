import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { simulate } from '../../jobs/simulate/simulate.js';
import { SIMULATION_FILES, writeSimulation } from '../../jobs/write.js';
import { runJob, type OutputOptions } from '../job.js';
import { chosenEngine, type EngineOptions } from '../options.js';
import { progress } from '../progress.js';

export function run(scenario: string, options: OutputOptions & EngineOptions): Promise<void> {
  return runJob(options, SIMULATION_FILES, async ({ warn, abort, draft }) => {
    const experiment = experimentOf(loadScenario(scenario), warn);
    const engine = await chosenEngine(options);
    progress('Scanning the sky');
    const simulation = await simulate(experiment, engine, { abort, onProgress: progress });
    writeSimulation(draft, simulation);
    return { result: simulation.result, held: true };
  });
}
