// A pipeline's own observation files as data: piece by piece, or all as one.
import { setImmediate } from 'node:timers/promises';
import { InputError } from '../../engine/errors.js';
import { behindPlate, joinStreams } from '../../engine/instrument/streams.js';
import { requireMemory } from '../../engine/memory.js';
import { rotatePointing, type Frame } from '../../engine/sphere/frames.js';
import { concatenate, sum } from '../../engine/vectors.js';
import type { Range } from '../formats/hdf5.js';
import { openRecording } from '../formats/recordings/open.js';
import type { RecordedDetector, Recording } from '../formats/recordings/recording.js';
import { convert, parseUnit } from '../formats/units.js';
import { clearUnseen } from '../formats/unseen.js';
import { show } from '../formats/wording.js';
import { scenarioBeams } from './beams.js';
import type { Data } from './data.js';
import type { Experiment } from './experiment.js';
import { correlationOf, requireFit } from './recording-fit.js';

/** Rows of the data that one detector recorded in one file. */
export interface Stream {
  /** Its place among the detectors of all the files, in order. */
  readonly id: number;
  readonly file: string;
  readonly detector: string;
  readonly start: number;
  readonly length: number;
  /** The detector's own, in radians. Behind a plate at `h` it measures `2 h - angle`. */
  readonly angle: number;
  readonly plate?: Float64Array;
  readonly format: Recording['format'];
  readonly sampleRateHz: number;
}

type Piece = Data & { readonly streams: readonly [Stream] };

const PIECE_SAMPLES = 2 ** 17;

/** Numbers that a job holds for each row of data that it reads whole. */
const NUMBERS_A_ROW = 24;

/**
 * A file's data, read as they are asked for. Each piece has one detector and at most 2^17 samples, or all of them if its
 * noise is correlated or it has baselines. The noise of different pieces is independent. Those with no sample to use are left out.
 */
export function* observationPieces(experiment: Experiment, file: string, frame?: Frame): Iterable<Piece> {
  for (const piece of piecesOf(experiment, openEach(experiment, [file], frame), frame)) if (isUsed(piece)) yield piece;
}

/** All the files as the data of one detector, which take up each stream in turn. */
export function readObservations(experiment: Experiment, files: readonly string[], frame?: Frame): Data {
  return joined([...piecesOf(experiment, openWhole(experiment, files, frame), frame)].filter(isUsed));
}

interface InTurn {
  readonly abort: AbortSignal;
  readonly onStream: (stream: Stream) => void;
  readonly frame?: Frame;
  /** Which streams to read. Default: all. */
  readonly keeps?: (id: number) => boolean;
}

/** The same, letting signals in between pieces.  */
export async function readObservationsInTurn(
  experiment: Experiment,
  files: readonly string[],
  abort: AbortSignal,
  onStream: InTurn['onStream'],
  frame?: Frame,
): Promise<Data> {
  return joined(
    (await readPieces(experiment, openWhole(experiment, files, frame), { abort, onStream, frame })).filter(isUsed),
  );
}

/** With those that have no sample to use. */
export async function readPieces(
  experiment: Experiment,
  recordings: readonly Recording[],
  how: InTurn,
): Promise<Piece[]> {
  const pieces = [];
  for (const piece of piecesOf(experiment, recordings, how.frame, how.keeps)) {
    pieces.push(piece);
    how.onStream(piece.streams[0]);
    await setImmediate();
    how.abort.throwIfAborted();
  }
  return pieces;
}

export function isUsed({ observation }: Piece): boolean {
  return observation.noise.weights?.includes(1) ?? true;
}

export function openEach(
  { scenario, warn }: Experiment,
  files: readonly string[],
  frame = scenario.frame,
): Recording[] {
  const twice = files.find((file, i) => files.indexOf(file) !== i);
  if (twice) throw new InputError(`${twice}: is given twice, which would count its data twice.`);
  const doubt = (message: string): never => {
    throw new InputError(message);
  };
  const reading = { ...scenario.observation, ignoreFlags: scenario.noise.ignoreFlags, frame, warn, doubt };
  return files.map((file) => openRecording(file, reading));
}

function openWhole(experiment: Experiment, files: readonly string[], frame?: Frame): Recording[] {
  const recordings = openEach(experiment, files, frame);
  const rows = sum(recordings.map(({ samples, detectors }) => samples * detectors.length));
  requireRoomFor(files, rows, 'Give fewer observations, or share them out over several nodes with --mpi.');
  return recordings;
}

export function requireRoomFor(files: readonly string[], rows: number, wayOut: string): void {
  const what = `${files.length > 1 ? `${files[0]} and ${files.length - 1} more` : files[0]}: holding ${rows} samples`;
  requireMemory(what, 8 * NUMBERS_A_ROW * rows, wayOut);
}

function* piecesOf(
  experiment: Experiment,
  recordings: readonly Recording[],
  wanted?: Frame,
  keeps: InTurn['keeps'] = () => true,
): Generator<Piece> {
  const { scenario, warn } = experiment;
  for (const recording of recordings) requireFit(experiment, recording);
  const frame = wanted ?? scenario.frame ?? recordings[0].mapFrame ?? recordings[0].frame;
  const [beam] = scenario.detectors
    ? scenarioBeams({ ...experiment, scenario: { ...scenario, detectors: undefined } })
    : experiment.beams;
  const unit = commonUnit(recordings[0].unit);
  let id = -1;
  for (const recording of recordings) {
    const { place, samples, format, sampleRateHz } = recording;
    const ofMaps = { unit: recording.unit, conventions: recording.conventions ?? [] };
    let dropped = 0;
    for (const detector of recording.detectors) {
      if (!keeps(++id) || detector.sigma === Infinity) continue;
      const { name, angle, efficiency } = detector;
      const sigma = sigmaIn(unit, detector, place) ?? (experiment.sigma() || 1);
      const correlation = correlationOf(scenario, recording, detector);
      const step = (correlation ?? scenario.baselines) ? samples : PIECE_SAMPLES;
      requireMemory(`${place}: one detector's ${step} samples`, 8 * NUMBERS_A_ROW * step, 'Split the observation.');
      for (let start = 0; start < samples; start += step) {
        const length = Math.min(step, samples - start);
        const { tod, weights, pointing, plate, notNumbers } = readRange(
          recording,
          detector,
          [start, start + length],
          warn,
        );
        dropped += notNumbers;
        const observation = {
          nside: scenario.nside,
          beam,
          pointing: rotatePointing(pointing, recording.frame, frame),
          noise: { sigma, weights, correlation },
          polarizationAngles: scenario.polarization && behindPlate(angle, plate, length),
          polarizationEfficiencies:
            scenario.polarization && efficiency !== 1 ? new Float64Array(length).fill(efficiency) : undefined,
        };
        const stream = { id, file: place, detector: name, start: 0, length, angle, plate, format, sampleRateHz };
        yield { observation, tod: convert(tod, recording.unit, unit, place), unit, frame, ofMaps, streams: [stream] };
      }
    }
    if (dropped) warn(`${place}: dropped ${dropped} samples that are NaN, infinite or UNSEEN, though not flagged.`);
  }
}

/** Temperatures are kept in kelvin, as noise levels are. */
function commonUnit(stated: string): string {
  const { quantity, scale } = parseUnit(stated) ?? {};
  return quantity === 'temperature' ? `K${scale ? `_${scale}` : ''}` : stated;
}

/** A detector's noise level, which is stated in kelvin, in the unit of the data. */
function sigmaIn(unit: string, { name, sigma, bandGHz }: RecordedDetector, place: string): number | undefined {
  if (sigma === undefined || parseUnit(unit)?.quantity === 'temperature') return sigma;
  const what = `${place}: the noise level of detector ${show(name)}, to go with its data,`;
  return convert(Float64Array.of(sigma), 'K_CMB', unit, what, bandGHz === 0 ? undefined : bandGHz)[0];
}

/** A sample that is not to be used gets the weight 0, and zeros in place of whatever the file has. */
function readRange(
  { place, plate: readPlate }: Recording,
  detector: RecordedDetector,
  range: Range,
  warn: Experiment['warn'],
): { tod: Float64Array; weights: Float64Array; pointing: Float64Array; plate?: Float64Array; notNumbers: number } {
  const [flags, pointing, plate] = [detector.flags(range), detector.pointing(range), readPlate?.(range)];
  const tod = detector.tod(range).map((value, t) => (flags[t] ? 0 : value));
  clearUnseen(tod, place, warn);
  const weights = tod.map((value, t) => Number(!flags[t] && Number.isFinite(value)));
  let notNumbers = 0;
  for (let t = 0; t < tod.length; t++) {
    const theta = pointing[3 * t];
    const isSound =
      theta >= 0 &&
      theta < Math.PI + 1e-5 &&
      Number.isFinite(pointing[3 * t + 1] + pointing[3 * t + 2] + (plate?.[t] ?? 0));
    if (!isSound && weights[t]) {
      throw new InputError(
        `${place}: sample ${range[0] + t + 1} of detector ${show(detector.name)} is not flagged, but its pointing is no ` +
          "rotation or its plate's angle no number. The file may be damaged.",
      );
    }
    if (!isSound) {
      pointing.fill(0, 3 * t, 3 * t + 3);
      if (plate) plate[t] = 0;
    }
    if (!Number.isFinite(tod[t])) [tod[t], notNumbers] = [0, notNumbers + 1];
  }
  return { tod, weights, pointing, plate, notNumbers };
}

/** `sigma` is the level that the weights are relative to. */
export function joined(pieces: readonly Piece[], sigma?: number): Data {
  if (pieces.length === 0) throw new InputError('--observation: no sample is left: all are flagged or not numbers.');
  const groups: Stream[][] = [];
  for (const [stream] of pieces.map(({ streams }) => streams)) {
    const last = groups.at(-1);
    if (last?.[0].id === stream.id) last.push(stream);
    else groups.push([stream]);
  }
  let end = 0;
  const streams = groups.map((group) => {
    const length = sum(group.map((part) => part.length));
    const plate = group[0].plate && concatenate(group.flatMap((part) => part.plate ?? []));
    return { ...group[0], start: (end += length) - length, length, plate };
  });
  const [{ unit, frame, ofMaps }] = pieces;
  const observation = joinStreams(
    pieces.map((piece) => piece.observation),
    sigma,
  );
  return { observation, tod: concatenate(pieces.map(({ tod }) => tod)), unit, frame, ofMaps, streams };
}
