// healpy's bilinear interpolation, from the colatitudes of the rings and the longitudes of their pixels.
import type { Vector } from '../engine/sphere/rotation.js';
import { tabulate } from './arrays.js';
import { locate, ringAt } from './pixels.js';

/** A pixel, and the share of a peak's weight that it gets. */
export interface Tap {
  readonly pixel: number;
  readonly share: number;
}

/** The pixels that a peak at this place reads: the one under it, or four around it. A pixel may come twice. */
export function tapsAt(nside: number, place: Vector, bilinear: boolean): Tap[] {
  if (!bilinear) return [{ pixel: locate(nside, place).pixel, share: 1 }];
  const [x, y, z] = place;
  const [theta, phi] = [Math.atan2(Math.hypot(x, y), z), Math.atan2(y, x)];
  // Rings 0 and 4 nside stand for the poles.
  let [north, south] = [0, 4 * nside];
  while (south - north > 1) {
    const middle = (north + south) >> 1;
    if (ringAt(nside, middle).theta <= theta) north = middle;
    else south = middle;
  }
  const [above, below] = [ringAt(nside, north), ringAt(nside, south)];
  const down = (theta - above.theta) / (below.theta - above.theta);
  if (north === 0) return aroundPole(nside, south, phi, down);
  if (south === 4 * nside) return aroundPole(nside, north, phi, 1 - down);
  return [...alongRing(nside, north, phi, 1 - down), ...alongRing(nside, south, phi, down)];
}

/** What a share is rounded in proportion to. A small one is the difference of large numbers. */
export function shareBound(share: number): number {
  return Math.max(share, 1 / 4);
}

/** The two pixels of a ring on either side of a longitude, with `total` shared between them. */
function alongRing(nside: number, ring: number, phi: number, total: number): Tap[] {
  const { first, count, start } = ringAt(nside, ring);
  const position = (phi / (2 * Math.PI) + 1) * count - start;
  const west = Math.floor(position);
  return [
    { pixel: first + (west % count), share: total * (west + 1 - position) },
    { pixel: first + ((west + 1) % count), share: total * (position - west) },
  ];
}

/** The value at a pole is the mean of the four pixels around it. */
function aroundPole(nside: number, ring: number, phi: number, ofRing: number): Tap[] {
  const near = alongRing(nside, ring, phi, ofRing);
  return tabulate(4, (j) => {
    const pixel = ringAt(nside, ring).first + j;
    return { pixel, share: (1 - ofRing) / 4 + (near.find((tap) => tap.pixel === pixel)?.share ?? 0) };
  });
}
