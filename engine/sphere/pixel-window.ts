// The values of an interpolated map stand at the pixels' centers. Its mean over a pixel takes in the neighbors too.
import { anglesToPixel, pixelCount, rings } from './healpix.js';
import { CORNERS, interpolator } from './interpolation.js';
import { anglesToVector } from './rotation.js';

/** A pixel's mean is taken at the centers of this many sub-pixels along each side. */
const SIDE = 4;
export const SUBPIXELS = SIDE ** 2;
/** Two on its own ring, and at most three on each of the rings beside it. */
export const NEIGHBORS = 8;

/** At `NEIGHBORS * pixel + k`: a neighbor, and its share in the pixel's mean. Spare places have a share of 0. */
export interface PixelWindow {
  readonly neighbors: Uint32Array;
  readonly shares: Float64Array;
}

let last: PixelWindow | undefined;

export function pixelWindow(nside: number): PixelWindow {
  const length = NEIGHBORS * pixelCount(nside);
  if (last?.shares.length === length) return last;
  const [neighbors, shares, cornersOf] = [new Uint32Array(length), new Float64Array(length), interpolator(nside)];
  forEachSubpixel(nside, (pixel, theta, phi) => {
    const { pixels, weights } = cornersOf(anglesToVector(theta, phi));
    for (let k = 0; k < CORNERS; k++) {
      // A center that lies on a ring gives the next one nothing but rounding.
      if (pixels[k] === pixel || weights[k] < 1e-9) continue;
      let at = NEIGHBORS * pixel;
      while (shares[at] > 0 && neighbors[at] !== pixels[k]) at++;
      neighbors[at] = pixels[k];
      shares[at] += weights[k] / SUBPIXELS;
    }
  });
  return (last = { neighbors, shares });
}

export function forEachSubpixel(nside: number, visit: (pixel: number, theta: number, phi: number) => void): void {
  for (const { pixels, theta, firstPhi } of rings(SIDE * nside)) {
    for (let j = 0; j < pixels; j++) {
      const phi = firstPhi + (2 * Math.PI * j) / pixels;
      visit(anglesToPixel(nside, theta, phi), theta, phi);
    }
  }
}
