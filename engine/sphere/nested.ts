import { InputError } from '../errors.js';
import { range } from '../vectors.js';
import { anglesToPixel, pixelToAngles, ring } from './healpix.js';

/** NESTED numbering exists only where nside is a power of two. */
export function hasNestedOrder(nside: number): boolean {
  return Number.isInteger(Math.log2(nside));
}

/** The RING number of a NESTED pixel. */
export function nestedToRing(nside: number, pixel: number): number {
  if (!hasNestedOrder(nside)) throw new InputError(`NESTED order needs nside to be a power of 2, but it is ${nside}.`);
  const face = Math.floor(pixel / nside ** 2);
  const inFace = pixel % nside ** 2;
  const [x, y] = [everyOtherBit(inFace), everyOtherBit(inFace >> 1)];
  const faceRow = face >> 2;
  const { firstPixel, pixels } = ring(nside, (faceRow + 2) * nside - x - y - 1);
  // Longitudes are counted in half pixels of this ring, starting from the face's central meridian.
  const faceMeridian = ((2 * (face & 3) + (faceRow === 1 ? 0 : 1)) * pixels) / 4;
  return firstPixel + ((((faceMeridian + x - y) >> 1) + pixels) % pixels);
}

/** The NESTED number of a RING pixel: the face that holds its center, then which quarter of that, and so on down. */
export function ringToNested(nside: number, pixel: number): number {
  const [theta, phi] = pixelToAngles(nside, pixel);
  let nested = anglesToPixel(1, theta, phi);
  for (let level = 2; level <= nside; level *= 2) {
    const [first, target] = [4 * nested, anglesToPixel(level, theta, phi)];
    nested = first + range(4).findIndex((quarter) => nestedToRing(level, first + quarter) === target);
  }
  return nested;
}

function everyOtherBit(bits: number): number {
  let result = 0;
  for (let i = 0; i < 16; i++) result |= ((bits >> (2 * i)) & 1) << i;
  return result;
}
