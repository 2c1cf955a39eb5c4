// Bilinear interpolation between the centers of HEALPix pixels, with the weights of healpy's `get_interp_weights`.
import { firstPassing } from '../vectors.js';
import { rings, type Ring } from './healpix.js';
import type { Vector } from './rotation.js';

export const CORNERS = 4;

/** Four RING pixels, and weights that sum to 1. */
export interface Corners {
  readonly pixels: Uint32Array;
  readonly weights: Float64Array;
}

/** Linear in longitude on the two rings around a unit vector, and in colatitude between them. A result lasts until the next call. */
export function interpolator(nside: number): (direction: Vector) => Corners {
  const all = rings(nside);
  const corners = { pixels: new Uint32Array(CORNERS), weights: new Float64Array(CORNERS) };
  const { pixels, weights } = corners;

  function alongRing(at: number, { firstPixel, pixels: count, firstPhi }: Ring, phi: number, share: number): void {
    const steps = ((phi - firstPhi) * count) / (2 * Math.PI);
    const before = Math.floor(steps);
    pixels[at] = firstPixel + ((before + count) % count);
    pixels[at + 1] = firstPixel + ((before + count + 1) % count);
    weights[at] = share * (before + 1 - steps);
    weights[at + 1] = share * (steps - before);
  }

  /** The pole stands for one more ring, whose value is the mean of the four pixels around it. */
  function nearPole(ring: Ring, phi: number, outward: number): void {
    alongRing(0, ring, phi, outward);
    for (const at of [0, 1]) pixels[at + 2] = ring.firstPixel + ((pixels[at] - ring.firstPixel + 2) % CORNERS);
    weights.fill(0, 2);
    for (let at = 0; at < CORNERS; at++) weights[at] += (1 - outward) / CORNERS;
  }

  return (v) => {
    const theta = Math.atan2(Math.sqrt(v[0] * v[0] + v[1] * v[1]), v[2]);
    const phi = Math.atan2(v[1], v[0]);
    const below = firstPassing(all.length, (i) => all[i].theta > theta);
    if (below === 0) nearPole(all[0], phi, theta / all[0].theta);
    else if (below === all.length) nearPole(all[below - 1], phi, (Math.PI - theta) / all[0].theta);
    else {
      const down = (theta - all[below - 1].theta) / (all[below].theta - all[below - 1].theta);
      alongRing(0, all[below - 1], phi, 1 - down);
      alongRing(2, all[below], phi, down);
    }
    return corners;
  };
}
