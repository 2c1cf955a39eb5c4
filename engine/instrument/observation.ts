import type { Interpolation } from '../constants.js';
import { requireLength } from '../errors.js';
import { pixelCount } from '../sphere/healpix.js';
import { sum } from '../vectors.js';
import type { Baselines } from './baselines.js';
import type { Beam } from './beam.js';
import type { Mixing } from './mixing.js';
import type { Noise } from './noise.js';
import { sampleCount, type Pointing } from './scans.js';
import type { Share } from './share.js';

/** Everything that fixes the matrices `A` and `N`. The paper needs only the first four fields. */
export interface Observation {
  readonly nside: number;
  readonly beam: Beam;
  readonly pointing: Pointing;
  readonly noise: Noise;
  /** Beams of further detectors on the same pointing. The data are then detector-major: `(detectors, Nt)`. */
  readonly otherBeams?: readonly Beam[];
  /**
   * For each value of the data, the direction of polarization that it measures: radians from the beam's +x toward +y.
   * The signal then holds I, Q and U: `(3, Nf, Np)`.
   */
  readonly polarizationAngles?: Float64Array;
  /** For each value of the data, the share of Q and U that it sees. Default 1. */
  readonly polarizationEfficiencies?: Float64Array;
  readonly baselines?: Baselines;
  /** Default `nearest`, the paper's. */
  readonly interpolation?: Interpolation;
  /** The signal then has a map for each of its columns, in the place of the bins. */
  readonly mixing?: Mixing;
  /** Of a beam that already holds a mixing. */
  readonly gray?: Gray;
  readonly outside?: readonly OutsideMap[];
  /** If other processes hold the rest of the data. */
  readonly share?: Share;
}

/** The part of a signal that is the same in all bins. */
export interface Gray {
  /** The gray map is the sum of the signal's maps, times these. */
  readonly shares: readonly number[];
  /** What a unit of it puts in each of them. */
  readonly sky: readonly number[];
}

/** Another experiment's map of the same sky, in the same pixels. */
export interface OutsideMap {
  /** What it sees of each of the signal's maps. */
  readonly response: readonly number[];
  /** The inverse variance of each of its values, `(Np)` or `(3, Np)`. Zero where it has none. */
  readonly weights: Float64Array;
}

export interface Dimensions {
  /** `Np`. */
  readonly pixels: number;
  /** `Nf`: the signal's maps for each Stokes parameter. With a mixing, its columns. */
  readonly bins: number;
  /** `Nt`. */
  readonly samples: number;
  readonly detectors: number;
  /** 1, or 3 with polarization. */
  readonly stokes: number;
  /** Length of the data. */
  readonly rows: number;
  /** Length of the signal. */
  readonly columns: number;
}

/** One beam for each detector. */
export function beamsOf({ beam, otherBeams = [] }: Pick<Observation, 'beam' | 'otherBeams'>): Beam[] {
  return [beam, ...otherBeams];
}

/** The sizes of an observation, once its parts are seen to agree on them. */
export function dimensionsOf(observation: Observation): Dimensions {
  const { nside, beam, pointing, noise, polarizationAngles, polarizationEfficiencies, mixing } = observation;
  const [pixels, samples] = [pixelCount(nside), Math.ceil(sampleCount(pointing))];
  const bins = (mixing?.at(0) ?? beam).length;
  const beams = beamsOf(observation);
  const [rows, stokes] = [samples * beams.length, polarizationAngles ? 3 : 1];
  requireLength('pointing, as rows of (theta, phi, psi),', pointing, 3 * samples);
  for (const other of beams) requireLength("a detector's list of bins", other, beam.length);
  if (mixing) requireLength('mixing, as its rows,', mixing, beam.length);
  for (const row of mixing ?? []) requireLength('A row of mixing', row, bins);
  for (const { response, weights } of observation.outside ?? []) {
    requireLength("An outside map's response", response, bins);
    requireLength("An outside map's weights", weights, stokes * pixels);
  }
  if (noise.weights) requireLength('noise.weights', noise.weights, rows);
  if (polarizationAngles) requireLength('polarizationAngles', polarizationAngles, rows);
  if (polarizationEfficiencies) requireLength('polarizationEfficiencies', polarizationEfficiencies, rows);
  if (noise.stretches)
    requireLength('noise.stretches, end to end,', { length: sum(noise.stretches.map(({ length }) => length)) }, rows);
  return { pixels, bins, samples, detectors: beams.length, stokes, rows, columns: stokes * bins * pixels };
}

/** `(Nf, Np)`, or `(3, Nf, Np)` with polarization. */
export function signalShape(observation: Observation): number[] {
  const { stokes, bins, pixels } = dimensionsOf(observation);
  return stokes > 1 ? [stokes, bins, pixels] : [bins, pixels];
}

/** `(Nt)`, or `(detectors, Nt)` with several. */
export function dataShape(observation: Observation): number[] {
  const { detectors, samples } = dimensionsOf(observation);
  return detectors > 1 ? [detectors, samples] : [samples];
}
