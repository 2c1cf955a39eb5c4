import { anglesToVector, vectorToAngles, type Vector } from '../sphere/rotation.js';
import { sum } from '../vectors.js';

/** A delta peak at polar angle `hypot(x, y)` and azimuth `atan2(y, x)` of the beam frame, in radians. */
export interface Peak {
  readonly x: number;
  readonly y: number;
  readonly weight: number;
  /** Added to the direction of polarization that this peak measures. Default 0. */
  readonly angle?: number;
}

/** An antenna pattern: the peaks of each wavelength bin. */
export type Beam = readonly (readonly Peak[])[];

export function peakAngles({ x, y }: Peak): [theta: number, phi: number] {
  return [Math.hypot(x, y), Math.atan2(y, x)];
}

/** The peak's unit vector in the beam frame, whose boresight is +z. */
export function peakDirection(peak: Peak): Vector {
  return anglesToVector(...peakAngles(peak));
}

/** The inverse of `peakDirection`. */
export function peakAt(direction: Vector, weight: number): Peak {
  const [theta, phi] = vectorToAngles(direction);
  return { x: theta * Math.cos(phi), y: theta * Math.sin(phi), weight };
}

/** Peaks over all bins: the entries in one row of the pointing matrix. */
export function peakCount(beam: Beam): number {
  return sum(beam.map((peaks) => peaks.length));
}

/** Each bin's response to a uniform sky. */
export function binGains(beam: Beam): number[] {
  return beam.map((peaks) => sum(peaks.map((peak) => peak.weight)));
}

/** The same peaks, with weights that sum to `gain`. */
export function normalizePeaks(peaks: readonly Peak[], gain = 1): Peak[] {
  const total = sum(peaks.map((peak) => peak.weight));
  return peaks.map((peak) => ({ ...peak, weight: (gain * peak.weight) / total }));
}

/**
 * What a peak adds to the cell that it falls on. `hits`: 1. `squares`: its weight squared times the sample's, which
 * sums to about the diagonal of `M^-1`, times `sigma^2`. `samples`: an equal share of 1 if it is bright, and else 0.
 */
export type Tally = 'hits' | 'squares' | 'samples';

/** A peak is bright if it has this share of the strongest one's weight in its bin. */
const BRIGHT = 0.5;

/** For each bin and peak, its own part of a tally. */
export function peakTallies(beam: Beam, tally: Tally): number[][] {
  const sizes = beam.map((peaks) => peaks.map(({ weight }) => Math.abs(weight)));
  if (tally !== 'samples')
    return sizes.map((bin) => bin.map((size) => (tally === 'hits' ? Math.sign(size) : size ** 2)));
  const bright = sizes.map((bin) => {
    const least = BRIGHT * bin.reduce((a, b) => Math.max(a, b), 0);
    return bin.map((size) => Number(size > 0 && size >= least));
  });
  const count = sum(bright.map(sum));
  return bright.map((bin) => bin.map((one) => one && one / count));
}

/** A sample's part of a tally. */
export function sampleTally(weight: number, tally: Tally): number {
  return tally === 'squares' ? weight : Math.sign(weight);
}
