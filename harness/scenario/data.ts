import { InputError, requireLength } from '../../engine/errors.js';
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import { sampleCount, type Pointing } from '../../engine/instrument/scans.js';
import { rotatePointing, type Frame } from '../../engine/sphere/frames.js';
import { concatenate, range } from '../../engine/vectors.js';
import { columnOf } from '../formats/columns.js';
import { readPointing } from '../formats/pointing.js';
import { flagBadSamples, readSeries, type Series } from '../formats/series.js';
import { once, type Experiment } from './experiment.js';
import { readObservations, type Stream } from './observations.js';
import { polarizationAngles } from './polarization.js';
import { readStatedSignal } from './signal.js';
import { scenarioSky } from './skies.js';

/** Time-ordered data, and how they were taken. */
export interface Data {
  readonly observation: Observation;
  readonly tod: Float64Array;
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
  readonly quaternions?: 'xyzw' | 'wxyz';
}

/** The scenario's instrument on a pointing. Data without noise are weighted as if sigma were 1. */
export function observationOf(
  experiment: Experiment,
  pointing: Pointing = experiment.pointing(),
  weightsFile?: string,
): Observation {
  const { scenario, beams, locate } = experiment;
  const file = weightsFile ?? (scenario.noise.weights && locate(scenario.noise.weights));
  const weights = file ? readWeights(experiment, file, pointing) : undefined;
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
  const given = (['tod', 'pointing', 'weights', 'degrees', 'quaternions'] as const).find((key) => files[key]);
  if (files.observation && given) {
    throw new InputError(`--observation gives the data, the pointing and the weights. Leave out --${given}.`);
  }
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
  const { tod: todFile = '', pointing: pointingFile = '', degrees, quaternions } = files;
  if (files.observation) return readObservations(experiment, files.observation, frame);
  const stated = readPointing(pointingFile, { warn, degrees, quaternions });
  const from = stated.frame ?? scenario.frame;
  const to = frame ?? scenario.frame ?? from;
  const pointing = from && to ? rotatePointing(stated.pointing, from, to) : stated.pointing;
  const { values, unit, beside = [] } = readRows(experiment, todFile, 'tod', pointing, pointingFile);
  const observation = observationOf(experiment, pointing, files.weights);
  const data = checkData(experiment, { observation, tod: values, unit, frame: to }, todFile);
  warnOfUnused(experiment, [...beside, ...stated.beside], observation.noise.weights);
  return data;
}

/** The experiment that took these data: its sky is in their frame, and a pipeline's files give its detectors and noise. */
export function experimentFor(experiment: Experiment, { observation, frame, streams }: Data): Experiment {
  const sky = frame && once(() => scenarioSky(experiment, () => frame));
  const sigma = (): number => (experiment.scenario.noise.sigma === 0 ? 0 : observation.noise.sigma);
  return { ...experiment, ...(sky && { sky }), ...(streams && { beams: [observation.beam], sigma }) };
}

/** The data, once seen to fit the scenario, with weight zero for samples that are not numbers. */
export function checkData({ scenario, warn }: Experiment, data: Data, name = 'tod'): Data {
  const { observation, tod: values } = data;
  const { bins, rows } = dimensionsOf(observation);
  if (observation.nside !== scenario.nside || bins !== scenario.band.bins) {
    throw new InputError(
      `The observation has nside ${observation.nside} and ${bins} bins, but the scenario has ${scenario.nside} and ${scenario.band.bins}.`,
    );
  }
  requireLength(name, values, rows);
  if (!observation.pointing.every(Number.isFinite)) throw new InputError('The pointing must hold finite angles only.');
  const { tod, weights } = flagBadSamples(values, observation.noise.weights, name, warn);
  const { unit, frame, ofMaps, streams } = data;
  return {
    observation: { ...observation, noise: { ...observation.noise, weights } },
    tod,
    unit,
    frame,
    ofMaps,
    streams,
  };
}

/** Reads one map for each bin, as `maps.npy`, `maps.fits` and `sky.npy` hold them. Unseen pixels are NaN. */
export function readSignal(experiment: Experiment, file: string): Float64Array {
  return readStatedSignal(experiment, file).values;
}

function readWeights(experiment: Experiment, file: string, pointing: Pointing): Float64Array {
  const { values: weights, beside = [] } = readRows(experiment, file, 'weights', pointing);
  const bad = weights.findIndex((weight) => !(weight >= 0 && weight < Infinity));
  if (bad >= 0)
    throw new InputError(`${file}: weight ${bad + 1} is ${weights[bad]}, but must be finite and not negative.`);
  warnOfUnused(experiment, beside, weights);
  return weights;
}

/** Flags and weights are applied only on request, since files do not agree on what they mean. */
function warnOfUnused({ warn }: Experiment, beside: readonly string[], used: Float64Array | undefined): void {
  const isApplied = (spec: string): boolean => {
    try {
      const { values } = readSeries(spec, { warn: () => undefined, role: 'weights' });
      return used
        ? used.every((weight, i) => weight === 0 || values[i % values.length] !== 0)
        : values.every((w) => w === 1);
    } catch (error) {
      if (error instanceof InputError) return false;
      throw error;
    }
  };
  for (const spec of beside.filter((one) => !isApplied(one))) {
    warn(`${spec} is not applied. To apply it, pass --weights ${spec}; names joined by commas are multiplied.`);
  }
}

/** A series with one value for each detector and time step. */
function readRows(
  { beams, warn }: Experiment,
  file: string,
  role: 'tod' | 'weights',
  pointing: Pointing,
  pointingName = 'the pointing',
): Series {
  const series = readSeries(file, { warn, role });
  const { values, shape, width } = series;
  const [samples, detectors] = [sampleCount(pointing), beams.length];
  if (values.length !== samples * detectors || (shape.length > 1 && shape[0] !== detectors)) {
    throw new InputError(
      `${file} has ${shape.join(' x ')} values, but ${pointingName} has ${samples} rows. ` +
        (detectors === 1
          ? 'Each row needs one value.'
          : `With ${detectors} detectors it needs ${detectors} x ${samples}.`),
    );
  }
  if (detectors === 1 || width === undefined) return series;
  // A row of the table is a time step, with a value for each detector.
  if (width === detectors) {
    return { ...series, values: concatenate(range(detectors).map((d) => columnOf(values, samples, detectors, d))) };
  }
  if (width !== samples) warn(`${file}: has ${width} values in a row, which are read as one detector after another.`);
  return series;
}
