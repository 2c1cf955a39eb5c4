import { requireLength } from '../errors.js';
import { pixelCount } from '../sphere/healpix.js';
import { sum } from '../vectors.js';
import type { Beam } from './beam.js';
import type { Noise } from './noise.js';
import { sampleCount, type Pointing } from './scans.js';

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
}

export interface Dimensions {
  /** `Np`. */
  readonly pixels: number;
  /** `Nf`. */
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
  const { nside, beam, pointing, noise, polarizationAngles, polarizationEfficiencies } = observation;
  const [pixels, bins, samples] = [pixelCount(nside), beam.length, Math.ceil(sampleCount(pointing))];
  const beams = beamsOf(observation);
  const [rows, stokes] = [samples * beams.length, polarizationAngles ? 3 : 1];
  requireLength('pointing, as rows of (theta, phi, psi),', pointing, 3 * samples);
  for (const other of beams) requireLength("a detector's list of bins", other, bins);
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
