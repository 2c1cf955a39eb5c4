// Galactic, equatorial and ecliptic coordinates, and the rotations between them.
import { firstPassing } from '../vectors.js';
import { pixelCount, pixelToAngles, rings, type Ring } from './healpix.js';
import { compose, eulerAngles, eulerRotation, invert, type Rotation } from './rotation.js';

export type Frame = 'galactic' | 'equatorial' | 'ecliptic';

/** At the equinox J2000, as healpy and litebird_sim have them. Equatorial is FK5, within 0.03 arcseconds of ICRS. */
const TO_GALACTIC: Record<Frame, Rotation> = {
  galactic: eulerRotation(0, 0, 0),
  equatorial: [
    [-0.05487553939571453, -0.8734371047274332, -0.48383499177032235],
    [0.49410945362336356, -0.4448295942988166, 0.74698224870205],
    [-0.8676661356858695, -0.19807638961094987, 0.45598379451756915],
  ],
  ecliptic: [
    [-0.054875634866282955, -0.9938213523891724, -0.09647685853808491],
    [0.49410952885789594, -0.11099097203832753, 0.8622857865103742],
    [-0.8676660868040468, -0.00035165514701401834, 0.49714730025296094],
  ],
};

/** Takes a vector's components in one frame to its components in another. */
export function frameRotation(from: Frame, to: Frame): Rotation {
  return compose(invert(TO_GALACTIC[to]), TO_GALACTIC[from]);
}

/** Rows of `(theta, phi, psi)` in another frame. `psi` turns with the meridian, so Q and U need no more. */
export function rotatePointing(pointing: Float64Array, from: Frame, to: Frame): Float64Array {
  if (from === to) return pointing;
  const rotation = frameRotation(from, to);
  const rotated = new Float64Array(pointing.length);
  for (let i = 0; i < pointing.length; i += 3) {
    rotated.set(eulerAngles(compose(rotation, eulerRotation(pointing[i], pointing[i + 1], pointing[i + 2]))), i);
  }
  return rotated;
}

/**
 * I, or I, Q and U, in another frame. Each pixel is interpolated between the four nearest of the old map, which
 * smooths it at the scale of a pixel, as healpy's `rotate_map_pixel` does. A pixel is unseen (NaN) if unseen ones
 * carry half of its weight.
 */
export function rotateStokes(maps: readonly Float64Array[], nside: number, from: Frame, to: Frame): Float64Array[] {
  if (from === to) return [...maps];
  const [back, allRings] = [frameRotation(to, from), rings(nside)];
  const rotated = maps.map(() => new Float64Array(pixelCount(nside)));
  for (let p = 0; p < pixelCount(nside); p++) {
    // The new south lies at the angle psi from the old one.
    const [theta, phi, psi] = eulerAngles(compose(back, eulerRotation(...pixelToAngles(nside, p), 0)));
    const around = neighbors(allRings, theta, phi);
    const [i, q, u] = maps.map((map) => weightedMean(map, around));
    rotated[0][p] = i;
    if (maps.length < 3) continue;
    rotated[1][p] = q * Math.cos(2 * psi) + u * Math.sin(2 * psi);
    rotated[2][p] = u * Math.cos(2 * psi) - q * Math.sin(2 * psi);
  }
  return rotated;
}

type Share = [pixel: number, weight: number];

/** Bilinear weights: linear along the rings above and below, then between them. A pole is the mean of its ring. */
function neighbors(allRings: readonly Ring[], theta: number, phi: number): Share[] {
  const high = firstPassing(allRings.length, (i) => allRings[i].theta > theta);
  const low = high - 1;
  const [north, south] = [low < 0 ? undefined : allRings[low], allRings.at(high)];
  const toSouth = (theta - (north?.theta ?? 0)) / ((south?.theta ?? Math.PI) - (north?.theta ?? 0));
  const pole = ({ firstPixel }: Ring, weight: number): Share[] => [0, 1, 2, 3].map((j) => [firstPixel + j, weight / 4]);
  return [
    ...(north ? alongRing(north, phi, 1 - toSouth) : pole(allRings[0], 1 - toSouth)),
    ...(south ? alongRing(south, phi, toSouth) : pole(allRings[low], toSouth)),
  ];
}

function alongRing({ firstPixel, pixels, firstPhi }: Ring, phi: number, weight: number): Share[] {
  const position = ((phi - firstPhi) / (2 * Math.PI) + 1) * pixels;
  const west = Math.floor(position);
  return [
    [firstPixel + (west % pixels), weight * (west + 1 - position)],
    [firstPixel + ((west + 1) % pixels), weight * (position - west)],
  ];
}

function weightedMean(map: Float64Array, shares: readonly Share[]): number {
  let [total, seen] = [0, 0];
  for (const [pixel, weight] of shares) {
    if (Number.isNaN(map[pixel])) continue;
    total += weight * map[pixel];
    seen += weight;
  }
  return seen > 0.5 ? total / seen : NaN;
}
