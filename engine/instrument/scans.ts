import type { Random } from '../random.js';
import { eulerRotation, type Rotation } from '../sphere/rotation.js';

/** Rows of `(theta, phi, psi)` in radians, one for each time step, flattened. */
export type Pointing = Float64Array;

export function sampleCount(pointing: Pointing): number {
  return pointing.length / 3;
}

/** The rotation from the beam frame to the sky at time step `t`. */
export function rotationAt(pointing: Pointing, t: number): Rotation {
  return eulerRotation(pointing[3 * t], pointing[3 * t + 1], pointing[3 * t + 2]);
}

/** Haar-uniform rotations whose boresight is within `radius` of the north pole: pi for the full sky, pi/2 for half. */
export function uniformScan(samples: number, radius: number, random: Random): Pointing {
  const pointing = new Float64Array(3 * samples);
  for (let t = 0; t < samples; t++) {
    pointing[3 * t] = Math.acos(1 - random.uniform() * (1 - Math.cos(radius)));
    pointing[3 * t + 1] = 2 * Math.PI * random.uniform();
    pointing[3 * t + 2] = 2 * Math.PI * random.uniform();
  }
  return pointing;
}
