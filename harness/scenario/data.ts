import { InputError, requireLength } from '../../engine/errors.js';
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import { sampleCount, type Pointing } from '../../engine/instrument/scans.js';
import { rotatePointing, type Frame } from '../../engine/sphere/frames.js';
import { readPointing } from '../formats/pointing.js';
import { flagBadSamples, readSeries } from '../formats/series.js';
import { once, type Experiment } from './experiment.js';
import { readObservations, type Stream } from './observations.js';
import { polarizationAngles } from './polarization.js';
import { readStatedSignal } from './signal.js';
import { scenarioSky } from './skies.js';
import { inRows, ownRows, weightsOf } from './weights.js';

/** Time-ordered data, and how they were taken. */
export interface Data {
  readonly observation: Observation;
  readonly tod: Float64Array;
  /** The values of each of the scenario's external maps, with NaN where it has none. Missing ones are read when needed. */
  readonly outside?: readonly (Float64Array | undefined)[];
  /** Of the data, and so of their maps, if their file states it. */
  readonly unit?: string;
  /** Of the pointing, and so of the maps, if its file or the scenario states it. */
  readonly frame?: Frame;
  /** Of data from a pipeline's own files: the unit that they were saved in, and each POLCCONV that their job uses. */
  readonly ofMaps?: { readonly unit: string; readonly conventions: readonly string[] };
  /** Of data from a pipeline's own files: which rows come from which detector. */
  readonly streams?: readonly Stream[];
}

/** Either `tod` and `pointing`, or `observation`. */
export interface DataFiles {
  readonly tod?: string;
  readonly pointing?: string;
  readonly observation?: readonly string[];
  /** Takes the place of the scenario's `noise.weights`. */
  readonly weights?: string;
  readonly degrees?: boolean;
  /** Angles with no unit are radians even if they look like degrees. */
  readonly radians?: boolean;
  readonly quaternions?: 'xyzw' | 'wxyz';
}

/** The scenario's instrument on a pointing. Data without noise are weighted as if sigma were 1. */
export function observationOf(experiment: Experiment, pointing?: Pointing, weightsFile?: string): Observation {
  const scan = pointing ?? experiment.pointing();
  const beside = pointing ? [] : experiment.besideScan();
  const weights = weightsOf(experiment, sampleCount(scan), { file: weightsFile, beside });
  const place = weightsFile ?? experiment.scenario.noise.weights;
  if (weights && !place) {
    throw new InputError(
      `The scan's file weights its samples, which data that are simulated on it would not record. Name ` +
        `${beside.map(({ spec }) => spec).join(' and ')} in noise.weights, or for flags set noise.ignoreFlags.`,
    );
  }
  const bad = weights?.findIndex((weight) => !(weight >= 0 && weight < Infinity)) ?? -1;
  if (bad < 0) return observationWith(experiment, scan, weights);
  throw new InputError(
    `${String(place)}: weight ${bad + 1} is ${String(weights?.[bad])}, but must be finite and not negative.`,
  );
}

function observationWith(experiment: Experiment, pointing: Pointing, weights?: Float64Array): Observation {
  const { scenario, beams } = experiment;
  const { oneOverF } = scenario.noise;
  const correlation = oneOverF && { knee: oneOverF.kneeHz / oneOverF.sampleRateHz, slope: oneOverF.slope };
  return {
    nside: scenario.nside,
    beam: beams[0],
    pointing,
    noise: { sigma: experiment.sigma() || 1, weights, correlation },
    otherBeams: beams.length > 1 ? beams.slice(1) : undefined,
    polarizationAngles: scenario.polarization && polarizationAngles(experiment, sampleCount(pointing)),
  };
}

/** Refuses options that do not name the data in exactly one way. */
export function requireDataFiles(files: DataFiles): void {
  const given = (['tod', 'pointing', 'weights', 'degrees', 'radians', 'quaternions'] as const).find(
    (key) => files[key],
  );
  if (files.observation && given) {
    throw new InputError(`--observation gives the data, the pointing and the weights. Leave out --${given}.`);
  }
  if (files.degrees && files.radians) throw new InputError('Give only one of --degrees and --radians.');
  if (!files.observation && !(files.tod && files.pointing)) {
    throw new InputError(
      `--${files.tod ? 'pointing' : 'tod'} is missing. Give --tod and --pointing, or --observation.`,
    );
  }
}

/** Reads a user's data. A pointing whose frame is known is rotated into `frame`, or else into the scenario's. */
export function readData(experiment: Experiment, files: DataFiles, frame?: Frame): Data {
  requireDataFiles(files);
  const { scenario, warn } = experiment;
  const { tod: todFile = '', pointing: pointingFile = '', quaternions } = files;
  const degrees = files.degrees || files.radians ? !files.radians : undefined;
  if (files.observation) return readObservations(experiment, files.observation, frame);
  const stated = readPointing(pointingFile, { warn, degrees, quaternions });
  const from = stated.frame ?? scenario.frame;
  const to = frame ?? scenario.frame ?? from;
  const pointing = from && to ? rotatePointing(stated.pointing, from, to) : stated.pointing;
  const [samples, series] = [sampleCount(pointing), readSeries(ownRows(experiment, todFile), { warn, role: 'tod' })];
  const { unit, beside = [] } = series;
  const tod = inRows(series, todFile, samples, experiment.beams.length, false, pointingFile);
  // What the data's own file says of a column comes last, and so counts.
  const weights = weightsOf(experiment, samples, { file: files.weights, beside: [...stated.beside, ...beside], unit });
  return checkData(
    experiment,
    { observation: observationWith(experiment, pointing, weights), tod, unit, frame: to },
    todFile,
  );
}

/** The experiment that took these data: its sky is in their frame, and a pipeline's files give its detectors and noise. */
export function experimentFor(experiment: Experiment, { observation, frame, streams }: Data): Experiment {
  const sky = frame && once(() => scenarioSky(experiment, () => frame));
  const sigma = (): number => (experiment.scenario.noise.sigma === 0 ? 0 : observation.noise.sigma);
  return { ...experiment, ...(sky && { sky }), ...(streams && { beams: [observation.beam], sigma }) };
}

/** The data, once seen to fit the scenario, with weight zero for samples that are not numbers. */
export function checkData({ scenario, warn, part }: Experiment, data: Data, name = 'tod'): Data {
  const { observation, tod: values } = data;
  const { bins, rows } = dimensionsOf(observation);
  if (observation.nside !== scenario.nside || bins !== scenario.band.bins) {
    throw new InputError(
      `The observation has nside ${observation.nside} and ${bins} bins, but the scenario has ${scenario.nside} and ${scenario.band.bins}.`,
    );
  }
  requireLength(name, values, rows);
  if (!observation.pointing.every(Number.isFinite)) throw new InputError('The pointing must hold finite angles only.');
  const { tod, weights } = flagBadSamples(values, observation.noise.weights, name, warn, part !== undefined);
  const { unit, frame, ofMaps, streams, outside } = data;
  return {
    observation: { ...observation, noise: { ...observation.noise, weights } },
    tod,
    unit,
    frame,
    ofMaps,
    streams,
    outside,
  };
}

/** Reads maps as `maps.npy` and `maps.fits` hold them. Unseen pixels are NaN. */
export function readSignal(experiment: Experiment, file: string): Float64Array {
  return readStatedSignal(experiment, file).values;
}
