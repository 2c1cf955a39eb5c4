import type { Rotation } from './rotation.js';

/** In the order of SciPy, TOAST and litebird_sim. */
export type Quaternion = readonly [x: number, y: number, z: number, w: number];

/** The rotation `v -> q v q*` in Hamilton's convention, with `q` scaled to length 1. */
export function quaternionRotation([x, y, z, w]: Quaternion): Rotation {
  const s = 2 / (x * x + y * y + z * z + w * w);
  return [
    [1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)],
    [s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)],
    [s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)],
  ];
}

/** The rotation `second` after `first`. */
export function multiply(second: Quaternion, first: Quaternion): Quaternion {
  const [[a, b, c, d], [x, y, z, w]] = [second, first];
  return [
    d * x + a * w + b * z - c * y,
    d * y - a * z + b * w + c * x,
    d * z + a * y - b * x + c * w,
    d * w - a * x - b * y - c * z,
  ];
}

/** A share of the way from one rotation to the next, turning at a steady rate by the shorter way. */
export function slerp(from: Quaternion, to: Quaternion, share: number): Quaternion {
  const cosine = from[0] * to[0] + from[1] * to[1] + from[2] * to[2] + from[3] * to[3];
  const angle = Math.acos(Math.min(1, Math.abs(cosine)));
  const part = (of: number): number => (angle < 1e-6 ? of : Math.sin(of * angle) / Math.sin(angle));
  const [a, b] = [part(1 - share), (cosine < 0 ? -1 : 1) * part(share)];
  return [a * from[0] + b * to[0], a * from[1] + b * to[1], a * from[2] + b * to[2], a * from[3] + b * to[3]];
}
