import { anglesToPixel, pixelCount, rings } from './healpix.js';

/**
 * A RING map at another nside: each new pixel is the mean of the old map over its area, leaving out unseen (NaN)
 * pixels. Where one nside divides the other this is exact, and equals healpy's `ud_grade`; otherwise the area is
 * sampled at 16 or more points.
 */
export function regrade(map: Float64Array, from: number, to: number): Float64Array {
  const aligned = from % to === 0 || to % from === 0;
  const fine = aligned ? Math.max(from, to) : to * Math.max(4, Math.ceil((2 * from) / to));
  const sums = new Float64Array(pixelCount(to));
  const counts = new Float64Array(pixelCount(to));
  for (const { pixels, theta, firstPhi } of rings(fine)) {
    for (let j = 0; j < pixels; j++) {
      const phi = firstPhi + (2 * Math.PI * j) / pixels;
      const value = map[anglesToPixel(from, theta, phi)];
      if (Number.isNaN(value)) continue;
      const p = anglesToPixel(to, theta, phi);
      sums[p] += value;
      counts[p] += 1;
    }
  }
  return sums.map((total, p) => total / counts[p]);
}
