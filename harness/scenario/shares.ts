// Each rank's own part of the data. Streams are shared out by their size, and no rank reads another's.
import { InputError } from '../../engine/errors.js';
import { dimensionsOf } from '../../engine/instrument/observation.js';
import { commonSigma } from '../../engine/instrument/streams.js';
import type { Communicator, Share } from '../../engine/instrument/share.js';
import type { Frame } from '../../engine/sphere/frames.js';
import { range, sum } from '../../engine/vectors.js';
import { readData, requireDataFiles, type Data, type DataFiles } from './data.js';
import type { Experiment } from './experiment.js';
import { isUsed, joined, openEach, readPieces, requireRoomFor, type Stream } from './observations.js';

export interface Sharing {
  /** The first so many ranks, or all if they are fewer. The rest leave the job here. */
  readonly among: (count: number) => Communicator;
  readonly abort: AbortSignal;
  readonly onStream: (stream: Stream) => void;
}

export async function readShare(experiment: Experiment, files: DataFiles, how: Sharing, frame?: Frame): Promise<Data> {
  requireDataFiles(files);
  const data = files.observation
    ? await ofObservations(experiment, files.observation, how, frame)
    : ofArrays(experiment, files, how, frame);
  if (data.observation.share?.communicator.gather(data.observation.noise.weights?.some(Boolean) ?? true).includes(true))
    return data;
  throw new InputError('No sample is left: all are flagged or not numbers.');
}

/** For each stream, its rank: the largest first, each to the rank that has least so far. */
export function ranksOf(sizes: readonly number[], ranks: number): number[] {
  const [loads, owners] = [range(ranks).fill(0), sizes.map(() => 0)];
  for (const stream of range(sizes.length).sort((a, b) => sizes[b] - sizes[a])) {
    owners[stream] = loads.indexOf(Math.min(...loads));
    loads[owners[stream]] += sizes[stream];
  }
  return owners;
}

/** A stream is a detector. */
function ofArrays(experiment: Experiment, files: DataFiles, { among }: Sharing, frame?: Frame): Data {
  const { beams, scenario } = experiment;
  const communicator = among(beams.length);
  const detectors = range(beams.length).filter((k) => k % communicator.size === communicator.rank);
  const own: Experiment = {
    ...experiment,
    scenario: { ...scenario, detectors: scenario.detectors?.filter((_, k) => detectors.includes(k)) },
    beams: detectors.map((k) => beams[k]),
    part: communicator.size > 1 ? { rows: detectors, of: beams.length } : undefined,
  };
  const data = readData(own, files, frame);
  const { samples } = dimensionsOf(data.observation);
  return withShare(data, { communicator, beams, detectors, samples, rows: samples * beams.length });
}

async function ofObservations(
  experiment: Experiment,
  files: readonly string[],
  how: Sharing,
  frame?: Frame,
): Promise<Data> {
  const recordings = openEach(experiment, files, frame);
  const sizes = recordings.flatMap(({ samples, detectors }) =>
    detectors.map(({ sigma }) => (sigma === Infinity ? 0 : samples)),
  );
  const communicator = how.among(sizes.filter(Boolean).length || 1);
  const isOwn = ranksOf(sizes, communicator.size).map((rank) => rank === communicator.rank);
  requireRoomFor(files, sum(sizes.filter((_, id) => isOwn[id])), 'Use more ranks, on more nodes.');
  const read = await readPieces(experiment, recordings, { ...how, frame, keeps: (id) => isOwn[id] });
  const used = read.filter(isUsed);
  const all = communicator
    .gather(
      used.map(({ streams: [{ id, length }], observation, ofMaps }) => ({
        id,
        length,
        sigma: observation.noise.sigma,
        ofMaps,
      })),
    )
    .flat()
    .sort((a, b) => a.id - b.id);
  // A rank whose streams are all flagged still takes part, with weights of zero.
  const data = joined(used.length > 0 ? used : read.slice(0, 1), commonSigma(all) || 1);
  const rows = sum(all.map(({ length }) => length));
  const share = { communicator, beams: [data.observation.beam], detectors: [0], samples: rows, rows };
  return withShare({ ...data, ofMaps: all.at(0)?.ofMaps }, share);
}

function withShare(data: Data, share: Share): Data {
  return { ...data, observation: { ...data.observation, share } };
}
