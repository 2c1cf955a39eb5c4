// The HEALPix RING scheme (Gorski et al. 2005), for any nside. Rings are numbered 1 to 4 nside - 1 from the north.
import { anglesToVector, type Vector } from './rotation.js';

export interface Ring {
  readonly firstPixel: number;
  readonly pixels: number;
  readonly theta: number;
  /** Longitude of the first pixel's center. The rest follow at equal steps. */
  readonly firstPhi: number;
}

export function pixelCount(nside: number): number {
  return 12 * nside * nside;
}

/** The paper's `A_pix`, in steradians. */
export function pixelArea(nside: number): number {
  return (4 * Math.PI) / pixelCount(nside);
}

/** The pixel at colatitude `theta` in [0, pi] and any longitude `phi`. */
export function anglesToPixel(nside: number, theta: number, phi: number): number {
  return locate(nside, Math.cos(theta), Math.sin(theta), phi);
}

/** The pixel that a unit vector points at. */
export function vectorToPixel(nside: number, v: Vector): number {
  return locate(nside, v[2], Math.sqrt(v[0] * v[0] + v[1] * v[1]), Math.atan2(v[1], v[0]));
}

export function pixelToAngles(nside: number, pixel: number): [theta: number, phi: number] {
  const { firstPixel, pixels, theta, firstPhi } = ring(nside, ringOfPixel(nside, pixel));
  return [theta, firstPhi + (2 * Math.PI * (pixel - firstPixel)) / pixels];
}

export function pixelToVector(nside: number, pixel: number): Vector {
  return anglesToVector(...pixelToAngles(nside, pixel));
}

/** Every ring, from north to south. */
export function rings(nside: number): Ring[] {
  return Array.from({ length: 4 * nside - 1 }, (_, i) => ring(nside, i + 1));
}

export function ring(nside: number, i: number): Ring {
  if (i > 3 * nside) {
    const mirror = ring(nside, 4 * nside - i);
    const firstPixel = pixelCount(nside) - mirror.firstPixel - mirror.pixels;
    return { ...mirror, firstPixel, theta: Math.PI - mirror.theta };
  }
  if (i < nside) {
    const theta = 2 * Math.asin(i / (Math.sqrt(6) * nside));
    return { firstPixel: 2 * i * (i - 1), pixels: 4 * i, theta, firstPhi: Math.PI / (4 * i) };
  }
  return {
    firstPixel: capPixels(nside) + 4 * nside * (i - nside),
    pixels: 4 * nside,
    theta: Math.acos((4 * nside - 2 * i) / (3 * nside)),
    firstPhi: (i - nside) % 2 === 0 ? Math.PI / (4 * nside) : 0,
  };
}

function capPixels(nside: number): number {
  return 2 * nside * (nside - 1);
}

function ringOfPixel(nside: number, pixel: number): number {
  const capRing = (fromPole: number): number => Math.floor((1 + Math.sqrt(1 + 2 * fromPole)) / 2);
  const fromSouth = pixelCount(nside) - 1 - pixel;
  if (pixel < capPixels(nside)) return capRing(pixel);
  if (fromSouth < capPixels(nside)) return 4 * nside - capRing(fromSouth);
  return nside + Math.floor((pixel - capPixels(nside)) / (4 * nside));
}

/** Pixel edges form two families of lines, rising and falling with longitude: count how many of each lie before. */
function locate(nside: number, z: number, sinTheta: number, phi: number): number {
  const quarters = quarterTurns(phi);
  if (Math.abs(z) <= 2 / 3) {
    const along = nside * (0.5 + quarters);
    // At the rim of a cap, rounding must not put the two counts more than nside apart.
    const unlimited = Math.floor(along - nside * z * 0.75);
    const falling = Math.min(Math.floor(along + nside * z * 0.75), unlimited + nside);
    const rising = Math.min(unlimited, falling + nside);
    const ringsBelowCap = nside + rising - falling;
    const inRing = ((rising + falling - nside + 1 + (ringsBelowCap & 1)) >> 1) % (4 * nside);
    return capPixels(nside) + 4 * nside * ringsBelowCap + inRing;
  }
  // nside * sqrt(3 (1 - |z|)), in a form that keeps its digits at the poles.
  const fromPole = nside * sinTheta * Math.sqrt(3 / (1 + Math.abs(z)));
  const across = quarters - Math.floor(quarters);
  const i = Math.min(nside, Math.floor(across * fromPole) + Math.floor((1 - across) * fromPole) + 1);
  const inRing = Math.floor(quarters * i);
  return z > 0 ? 2 * i * (i - 1) + inRing : pixelCount(nside) - 2 * i * (i + 1) + inRing;
}

/** Longitude in units of 90 degrees, in [0, 4). */
function quarterTurns(phi: number): number {
  let quarters = phi * (2 / Math.PI);
  if (Math.abs(quarters) >= 4) quarters %= 4;
  if (quarters < 0) quarters += 4;
  return quarters === 4 ? 0 : quarters;
}
