import { InputError, requireLength } from '../../engine/errors.js';
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import { sampleCount, type Pointing } from '../../engine/instrument/scans.js';
import { radians } from '../../engine/sphere/rotation.js';
import { concatenate } from '../../engine/vectors.js';
import { readMaps } from '../formats/maps.js';
import { readPointing } from '../formats/pointing.js';
import { flagBadSamples, readSeries } from '../formats/series.js';
import type { Experiment } from './experiment.js';

/** Time-ordered data, and how they were taken. */
export interface Data {
  readonly observation: Observation;
  readonly tod: Float64Array;
}

export interface DataFiles {
  readonly tod: string;
  readonly pointing: string;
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

/** Reads a user's data. */
export function readData(experiment: Experiment, files: DataFiles): Data {
  const { warn } = experiment;
  const pointing = readPointing(files.pointing, { warn, degrees: files.degrees, quaternions: files.quaternions });
  const values = readRows(experiment, files.tod, 'tod', pointing, files.pointing);
  return checkData(
    experiment,
    { observation: observationOf(experiment, pointing, files.weights), tod: values },
    files.tod,
  );
}

/** The data, once seen to fit the scenario, with weight zero for samples that are not numbers. */
export function checkData({ scenario, warn }: Experiment, { observation, tod: values }: Data, name = 'tod'): Data {
  const { bins, rows } = dimensionsOf(observation);
  if (observation.nside !== scenario.nside || bins !== scenario.band.bins) {
    throw new InputError(
      `The observation has nside ${observation.nside} and ${bins} bins, but the scenario has ${scenario.nside} and ${scenario.band.bins}.`,
    );
  }
  requireLength(name, values, rows);
  if (!observation.pointing.every(Number.isFinite)) throw new InputError('The pointing must hold finite angles only.');
  const { tod, weights } = flagBadSamples(values, observation.noise.weights, name, warn);
  return { observation: { ...observation, noise: { ...observation.noise, weights } }, tod };
}

/** Reads one map for each bin, as `maps.npy`, `maps.fits` and `sky.npy` hold them. Unseen pixels are NaN. */
export function readSignal({ warn }: Experiment, observation: Observation, file: string): Float64Array {
  const { nside, maps } = readMaps(file, { warn });
  const { stokes, bins } = dimensionsOf(observation);
  if (nside !== observation.nside || maps.length !== stokes * bins) {
    throw new InputError(
      `${file} holds ${maps.length} maps of nside ${nside}, but the scenario needs ${stokes * bins} of nside ` +
        `${observation.nside}: ${stokes === 1 ? 'one for each bin' : 'I in each bin, then Q, then U'}.`,
    );
  }
  return concatenate(maps);
}

/** A half-wave plate at angle h mirrors a detector's own angle a to `2 h - a`. */
function polarizationAngles(experiment: Experiment, samples: number): Float64Array {
  const plate = plateAngles(experiment, samples);
  const own = experiment.scenario.detectors?.map(({ angleDeg }) => radians(angleDeg)) ?? [0];
  return concatenate(own.map((angle) => plate?.map((h) => 2 * h - angle) ?? new Float64Array(samples).fill(angle)));
}

function plateAngles({ scenario, locate, warn }: Experiment, samples: number): Float64Array | undefined {
  const plate = scenario.polarization?.halfWavePlate;
  if (!plate) return undefined;
  const { file, stepDeg = 0 } = plate;
  if (file === undefined) return new Float64Array(samples).map((_, t) => radians((t * stepDeg) % 180));
  const { values } = readSeries(locate(file), { warn, role: 'angles' });
  if (values.length === samples && values.every(Number.isFinite)) return values;
  throw new InputError(
    `${file} must hold ${samples} finite angles, one for each row of the pointing; it has ${values.length} values.`,
  );
}

function readWeights(experiment: Experiment, file: string, pointing: Pointing): Float64Array {
  const weights = readRows(experiment, file, 'weights', pointing);
  const bad = weights.findIndex((weight) => !(weight >= 0 && weight < Infinity));
  if (bad >= 0)
    throw new InputError(`${file}: weight ${bad + 1} is ${weights[bad]}, but must be finite and not negative.`);
  return weights;
}

/** A series with one value for each detector and time step. */
function readRows(
  { beams, warn }: Experiment,
  file: string,
  role: 'tod' | 'weights',
  pointing: Pointing,
  pointingName = 'the pointing',
): Float64Array {
  const { values, shape } = readSeries(file, { warn, role });
  const [samples, detectors] = [sampleCount(pointing), beams.length];
  if (values.length === samples * detectors && (shape.length === 1 || shape[0] === detectors)) return values;
  throw new InputError(
    `${file} has ${shape.join(' x ')} values, but ${pointingName} has ${samples} rows. ` +
      (detectors === 1
        ? 'Each row needs one value.'
        : `With ${detectors} detectors it needs ${detectors} x ${samples}.`),
  );
}
