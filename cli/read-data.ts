import type { Frame } from '../engine/sphere/frames.js';
import { readData, type Data, type DataFiles } from '../harness/scenario/data.js';
import type { Experiment } from '../harness/scenario/experiment.js';
import { withExternalMaps } from '../harness/scenario/external-maps.js';
import { readObservationsInTurn, type Stream } from '../harness/scenario/observations.js';
import { readShare } from '../harness/scenario/shares.js';
import type { Job } from './job.js';
import { progress } from './progress.js';

/** The data of `solve` or `check`: all of them, or this rank's share. They are turned into `frame`, if one is given. */
export async function readJobData(experiment: Experiment, files: DataFiles, job: Job, frame?: Frame): Promise<Data> {
  const how = { abort: job.signaled, onStream: ({ file }: Stream) => progress(`Reading ${file}`) };
  const warnings: string[] = [];
  const data = job.ranks
    ? await readShare({ ...experiment, warn: (text) => warnings.push(text) }, files, { ...job.ranks, ...how }, frame)
    : files.observation
      ? await readObservationsInTurn(experiment, files.observation, how.abort, how.onStream, frame)
      : readData(experiment, files, frame);
  data.observation.share?.communicator.gather(warnings).flat().forEach(job.warn);
  return withExternalMaps(experiment, data, files.tod);
}
