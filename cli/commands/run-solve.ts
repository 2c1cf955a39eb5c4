import { gathered } from '../../engine/ranks.js';
import { experimentFor, requireDataFiles } from '../../harness/scenario/data.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { parseScenario } from '../../harness/scenario/read.js';
import { readStatedSky, truthFor } from '../../harness/scenario/signal.js';
import { reconstruct } from '../../jobs/solve/reconstruct.js';
import { RECONSTRUCTION_FILES, writeReconstruction } from '../../jobs/write.js';
import { jobCheckpoint } from '../checkpoint.js';
import { runJob } from '../job.js';
import { chosenEngine } from '../options.js';
import { iterationProgress, progress } from '../progress.js';
import { readJobData } from '../read-data.js';
import type { Flags } from './solve.js';

export function run(name: string, options: Flags): Promise<void> {
  return runJob({ mpi: undefined, ...options }, RECONSTRUCTION_FILES, async (job) => {
    const [{ warn, abort }, { split }] = [job, options];
    requireDataFiles(options);
    const { scenario, folder } = loadScenario(name);
    const solver = { ...scenario.solver, priorRms: options.wiener ?? scenario.solver.priorRms };
    const described = experimentOf(parseScenario({ ...scenario, solver }, folder), warn);
    const sky = typeof options.sky === 'string' ? readStatedSky(described, options.sky) : undefined;
    const data = await readJobData(described, options, job);
    const experiment = experimentFor(described, data);
    // A pipeline's data are no simulation of the sky that a scenario has by default.
    const isUnknown = options.sky === false || (data.streams && scenario.sky.kind === 'gaussian');
    const truth = sky ? truthFor(experiment, sky, data) : isUnknown ? false : undefined;
    const engine = await chosenEngine(options);
    const checkpoint = await jobCheckpoint(
      options,
      job,
      {
        command: 'solve',
        scenario: [experiment.scenario, engine.name, ...(split ? [split] : [])],
        data: [truth],
      },
      data,
    );
    progress('Building the pointing matrix');
    const monitor = { abort, inStep: options.mpi, onProgress: progress, onIteration: iterationProgress };
    const made = await reconstruct(experiment, data, engine, { truth, split, checkpoint, ...monitor });
    const cost = { rows: data.tod.length, peakBytes: 1024 * process.resourceUsage().maxRSS };
    const ranks = job.ranks && gathered(data.observation, { ...cost, ...job.ranks.spent });
    // Data that state nothing are in the unit and frame of the sky that explains them.
    const known = sky ?? (made.result.comparison && experiment.sky());
    const stated = { unit: data.unit ?? known?.unit ?? made.result.unit, frame: data.frame ?? known?.frame };
    writeReconstruction(job.draft, { ...data, ...stated }, made);
    return { result: { ...made.result, ...stated, ranks }, held: made.sound };
  });
}
