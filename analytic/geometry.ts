// Directions, turned one axis at a time by Rodrigues' formula. The engine multiplies out a matrix instead.
import type { Peak } from '../engine/instrument/beam.js';
import type { Vector } from '../engine/sphere/rotation.js';

export type Attitude = readonly [theta: number, phi: number, psi: number];

export const X: Vector = [1, 0, 0];
export const Y: Vector = [0, 1, 0];
export const Z: Vector = [0, 0, 1];

export function cross(a: Vector, b: Vector): Vector {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

/** `v`, turned right-handedly about a unit axis. */
export function turn(v: Vector, axis: Vector, angle: number): Vector {
  const cos = Math.cos(angle);
  const sin = Math.sin(angle);
  const side = cross(axis, v);
  const along = (axis[2] * v[2] + axis[1] * v[1] + axis[0] * v[0]) * (1 - cos);
  return [
    v[0] * cos + side[0] * sin + axis[0] * along,
    v[1] * cos + side[1] * sin + axis[1] * along,
    v[2] * cos + side[2] * sin + axis[2] * along,
  ];
}

/** From the beam frame to the sky: by psi about z, then by theta about y, then by phi about z. */
export function toSky(v: Vector, [theta, phi, psi]: Attitude): Vector {
  return turn(turn(turn(v, Z, psi), Y, theta), Z, phi);
}

/** `toSky` for many vectors at one attitude: the beam's axes are turned once, and each vector is summed from them. */
export function carrierToSky(attitude: Attitude): (v: Vector) => Vector {
  const x = toSky(X, attitude);
  const z = turn(turn(Z, Y, attitude[0]), Z, attitude[1]);
  const y = cross(z, x);
  return (v) => [
    v[0] * x[0] + v[1] * y[0] + v[2] * z[0],
    v[0] * x[1] + v[1] * y[1] + v[2] * z[1],
    v[0] * x[2] + v[1] * y[2] + v[2] * z[2],
  ];
}

export function attitudeAt(pointing: Float64Array, t: number): Attitude {
  return [pointing[3 * t], pointing[3 * t + 1], pointing[3 * t + 2]];
}

/** `v`, carried by the shortest turn that takes the boresight to the peak. */
export function carryToPeak(v: Vector, { x, y }: Pick<Peak, 'x' | 'y'>): Vector {
  const angle = Math.sqrt(x * x + y * y);
  return angle === 0 ? v : turn(v, [-y / angle, x / angle, 0], angle);
}

export function directionOf(peak: Pick<Peak, 'x' | 'y'>): Vector {
  return carryToPeak(Z, peak);
}

/** The peak that lies along a unit vector. */
export function peakAlong([x, y, z]: Vector, weight: number): Peak {
  const sine = Math.hypot(x, y);
  const angle = Math.atan2(sine, z);
  return sine === 0 ? { x: angle, y: 0, weight } : { x: (x * angle) / sine, y: (y * angle) / sine, weight };
}
