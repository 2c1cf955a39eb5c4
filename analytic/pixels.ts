// HEALPix RING pixels from the HEALPix projection (Calabretta and Roukema 2007), in which they are a lattice of equal
// diamonds. The plane's x is longitude in quarter turns, and its y runs from -1 at the south pole to 1 at the north.
import type { Vector } from '../engine/sphere/rotation.js';
import { tabulate } from './arrays.js';
import { carryToPeak, toSky, Z } from './geometry.js';

export interface Located {
  readonly pixel: number;
  /** The distance to the nearest edge, in pixel widths. */
  readonly margin: number;
}

export function locate(nside: number, [vx, vy, vz]: Vector): Located {
  const longitude = (Math.atan2(vy, vx) / (Math.PI / 2) + 4) % 4;
  const meridian = Math.floor(longitude) + 0.5;
  const squeeze =
    Math.abs(vz) < 0.66 ? 1 : Math.min(1, Math.sqrt(6) * Math.sin(Math.atan2(Math.hypot(vx, vy), Math.abs(vz)) / 2));
  const x = meridian + (longitude - meridian) * squeeze;
  const y = squeeze < 1 ? Math.sign(vz) * (1 - squeeze / 2) : 0.75 * vz;

  // Along the diagonals, the edges lie at whole numbers.
  const rising = nside * (x + y - 0.5);
  const falling = nside * (x - y + 0.5);
  // The plane is cut open between the polar faces, and rounding must not put a point on a seam into the gap.
  const reach = squeeze < 1 ? (nside - 1) / 2 : Infinity;
  const u = middleWithin(rising, nside * (meridian + Math.sign(vz) / 2 - 0.5), reach);
  const v = middleWithin(falling, nside * (meridian - Math.sign(vz) / 2 + 0.5), reach);
  const ring = Math.min(4 * nside - 1, Math.max(1, nside - (u - v)));
  const perQuarter = Math.min(ring, nside, 4 * nside - ring);
  const fromMeridian = (u + v) / 2 - nside * meridian;
  const inRing = Math.floor(perQuarter * meridian + fromMeridian + 0.25);
  return {
    pixel: pixelsAbove(nside, ring) + ((inRing + 4 * perQuarter) % (4 * perQuarter)),
    margin: Math.min(Math.abs(rising - Math.round(rising)), Math.abs(falling - Math.round(falling))),
  };
}

/** The middle of the unit interval that holds the value, kept within `reach` of a face's center. */
function middleWithin(value: number, center: number, reach: number): number {
  return Math.min(center + reach, Math.max(center - reach, Math.floor(value) + 0.5));
}

/** The pixels within `radius` of a point. On an edge or at a pole, rounding may pick any of them. */
export function pixelsNear(nside: number, theta: number, phi: number, radius: number): Set<number> {
  const around = tabulate(16, (i) => {
    const azimuth = 0.1 + (Math.PI * i) / 8;
    return carryToPeak(Z, { x: radius * Math.cos(azimuth), y: radius * Math.sin(azimuth) });
  });
  return new Set(around.map((v) => locate(nside, toSky(v, [theta, phi, 0])).pixel));
}

const knownCenters = new Map<number, Vector[]>();

export function pixelCenters(nside: number): readonly Vector[] {
  const centers = knownCenters.get(nside) ?? tabulate(4 * nside - 1, (i) => ringCenters(nside, i + 1)).flat();
  knownCenters.set(nside, centers);
  return centers;
}

/** No point is farther than this from the center of its pixel. healpy's `max_pixrad` times nside rises to 1.069. */
export function pixelRadius(nside: number): number {
  return 1.07 / nside;
}

/** A ring's first pixel, its number of pixels, its colatitude, and its first center's longitude in pixel widths. */
export function ringAt(nside: number, ring: number): Record<'first' | 'count' | 'theta' | 'start', number> {
  const perQuarter = Math.min(ring, nside, 4 * nside - ring);
  const fromPole =
    perQuarter < nside
      ? 2 * Math.asin(perQuarter / nside / Math.sqrt(6))
      : Math.acos(Math.abs(1 - ring / (2 * nside)) / 0.75);
  return {
    first: pixelsAbove(nside, ring),
    count: 4 * perQuarter,
    theta: ring > 2 * nside ? Math.PI - fromPole : fromPole,
    start: perQuarter === nside && (ring + nside) % 2 === 1 ? 0 : 0.5,
  };
}

function ringCenters(nside: number, ring: number): Vector[] {
  const { count, theta, start } = ringAt(nside, ring);
  return tabulate(count, (j) => toSky(Z, [theta, (2 * Math.PI * (j + start)) / count, 0]));
}

/** The center of one pixel. */
export function pixelCenter(nside: number, pixel: number): Vector {
  let ring = 1;
  while (ring < 4 * nside - 1 && pixelsAbove(nside, ring + 1) <= pixel) ring++;
  return ringCenters(nside, ring)[pixel - pixelsAbove(nside, ring)];
}

/** Ring `i` has `4 min(i, nside, 4 nside - i)` pixels. */
function pixelsAbove(nside: number, ring: number): number {
  if (ring > 3 * nside) return 12 * nside * nside - 2 * (4 * nside - ring) * (4 * nside - ring + 1);
  const growing = Math.min(ring, nside);
  return 2 * growing * (growing - 1) + 4 * nside * (ring - growing);
}
