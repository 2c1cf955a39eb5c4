import { range } from '../vectors.js';

/** Wavelengths in the paper's units: the angle, in radians, that sets the size of the antenna pattern. */
export interface Band {
  readonly min: number;
  readonly max: number;
  readonly bins: number;
}

/** Where each bin lies in the band, from 0 at `min` to 1 at `max`: the `w` of eq. 3.1. One bin sits at the middle. */
export function binPositions(bins: number): number[] {
  return range(bins).map((f) => (bins === 1 ? 0.5 : f / (bins - 1)));
}

/** The paper's `lambda_f`. */
export function wavelengths({ min, max, bins }: Band): number[] {
  return binPositions(bins).map((w) => min + w * (max - min));
}

/** The speed of light, in millimeters times gigahertz. */
const LIGHT = 299.792458;

/** The paper's wavelength for a frequency: the angle `lambda / b` between the fringes of a baseline `b`. */
export function fringeSpacing(frequencyGHz: number, baselineMm: number): number {
  return LIGHT / frequencyGHz / baselineMm;
}

/** The bins of each of `count` sub-bands. */
export function equalGroups(bins: number, count: number): number[][] {
  return range(count).map((i) => range(bins).filter((f) => Math.floor(((f + 0.5) * count) / bins) === i));
}
