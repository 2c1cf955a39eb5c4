import { join } from 'node:path';
import { streamsOf } from '../engine/instrument/streams.js';
import { forgetDirections } from '../engine/mapmaking/conjugate-gradients.js';
import { streamsIn } from '../engine/mapmaking/normal-equations.js';
import { gathered, wholeOf } from '../engine/ranks.js';
import type { Data } from '../harness/scenario/data.js';
import { fingerprint, openCheckpoint, type Checkpoint, type Problem } from '../harness/tasks/checkpoint.js';
import type { Job, OutputOptions } from './job.js';
import { log } from './progress.js';

interface Saved {
  readonly ranks: number;
  readonly work: unknown;
}

/** The checkpoint of `solve` or `check`. It is deleted once the job's files are written. Under MPI rank 0 keeps it. */
export async function jobCheckpoint(
  { out, resume }: OutputOptions & { readonly resume?: boolean },
  { abort, whenStored, ranks }: Job,
  problem: Problem,
  data: Data,
): Promise<Checkpoint> {
  const whole = { ...problem, data: [problem.data, data.outside, streamPrints(data)] };
  const checkpoint: Checkpoint = ranks?.rank
    ? { save: () => undefined, discard: () => undefined }
    : await openCheckpoint(whole, { folder: join(out, 'tasks'), resume, abort });
  const { length: size, 0: saved } = gathered(data.observation, checkpoint.saved as Saved | undefined);
  if (resume) log(saved ? 'Going on from the saved state.' : 'No saved state: starting afresh.');
  // The preconditioner is estimated from each rank's own rows.
  if (saved?.ranks !== size) forgetDirections(saved);
  whenStored(checkpoint.discard);
  return { ...checkpoint, saved: saved?.work, save: (work) => checkpoint.save({ ranks: size, work }) };
}

/** The same however the streams are shared out. */
function streamPrints(data: Data): string[] {
  const { observation, tod } = data;
  const { pointing, noise, polarizationAngles, polarizationEfficiencies } = observation;
  const beams = wholeOf(observation).beams;
  const [common, runs] = [fingerprint([beams, noise.sigma, !data.streams && pointing]), streamsOf(observation)];
  let [end, run, runEnd] = [0, 0, 0];
  const each = streamsIn(data).map(({ id, length }) => {
    const start = (end += length) - length;
    while (runEnd <= start) runEnd += runs[run++].pointing.length / 3;
    const own = [tod, noise.weights, polarizationAngles, polarizationEfficiencies].map((values) =>
      values?.subarray(start, end),
    );
    // A rank has no array of weights or efficiencies if its own are all 1.
    const stated = own.map((values) => (values?.every((value) => value === 1) ? undefined : values));
    const place = data.streams && pointing.subarray(3 * start, 3 * end);
    return {
      id,
      print: stated[1]?.every((weight) => weight === 0)
        ? ''
        : fingerprint([common, stated, place, runs[run - 1].noise.correlation]),
    };
  });
  const all = gathered(observation, each).flat();
  return all.sort((a, b) => a.id - b.id).flatMap(({ print }) => print || []);
}
