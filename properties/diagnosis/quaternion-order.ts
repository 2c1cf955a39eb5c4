import type { Attitude } from '../../analytic/geometry.js';

/**
 * The attitude whose quaternion `(x, y, z, w)` is that of the given one, with each component taken from `places`
 * further on. With 1, that is what a reader of `wxyz` makes of a file in `xyzw`.
 */
export function withComponentsMoved([theta, phi, psi]: Attitude, places: number): Attitude {
  const [sin, cos] = [Math.sin(theta / 2), Math.cos(theta / 2)];
  const [plus, minus] = [(psi + phi) / 2, (psi - phi) / 2];
  const given = [sin * Math.sin(minus), sin * Math.cos(minus), cos * Math.sin(plus), cos * Math.cos(plus)];
  const [x, y, z, w] = given.map((_, i) => given[(i + places + 4) % 4]);
  const [sum, difference] = [Math.atan2(z, w), Math.atan2(x, y)];
  return [2 * Math.atan2(Math.hypot(x, y), Math.hypot(z, w)), sum - difference, sum + difference];
}
