import { pixelToVector, vectorToPixel } from '../../engine/sphere/healpix.js';
import { anglesToVector, eulerRotation, rotate, vectorToAngles, type Vector } from '../../engine/sphere/rotation.js';
import { dot, norm } from '../../engine/vectors.js';

/** A view of the sky from inside: north is up, and longitude grows to the left, as in healpy. */
export interface Projection {
  readonly description: string;
  readonly width: number;
  readonly height: number;
  /** The direction at `(x, y)`, each from -1 to 1 with y up, or nothing outside the picture of the sky. */
  readonly direction: (x: number, y: number) => Vector | undefined;
}

export const mollweide: Projection = {
  description: 'Mollweide projection',
  width: 560,
  height: 280,
  direction(x, y) {
    if (x * x + y * y > 1) return undefined;
    const auxiliary = Math.asin(y);
    const sinLatitude = (2 * auxiliary + Math.sin(2 * auxiliary)) / Math.PI;
    return anglesToVector(Math.acos(sinLatitude), (-Math.PI * x) / Math.cos(auxiliary));
  },
};

/** A patch up to this radius is shown alone. */
const PATCH_RADIUS = Math.PI / 3;

/** Mollweide, unless all the seen pixels of the map lie in one patch. */
export function projectionFor(nside: number, map: ArrayLike<number>): Projection {
  const seen: Vector[] = [];
  for (let p = 0; p < map.length; p++) if (!Number.isNaN(map[p])) seen.push(pixelToVector(nside, p));
  if (seen.length === 0 || seen.length > map.length / 4) return mollweide;
  const mean = seen.reduce((a, b) => [a[0] + b[0], a[1] + b[1], a[2] + b[2]]);
  const lowest = seen.reduce((cosine, v) => Math.min(cosine, dot(v, mean) / norm(mean)), 1);
  const radius = Math.acos(lowest) + 1 / nside;
  return radius < PATCH_RADIUS ? patchView(...vectorToAngles(mean), radius) : mollweide;
}

/** The HEALPix pixel under each picture element, row by row from the top; -1 where there is no sky. */
export function rasterize(projection: Projection, nside: number): Int32Array {
  return new Int32Array(projection.width * projection.height).map((_, element) => {
    const v = directionAt(projection, element);
    return v ? vectorToPixel(nside, v) : -1;
  });
}

export function directionAt({ width, height, direction }: Projection, element: number): Vector | undefined {
  return direction((2 * (element % width) + 1) / width - 1, 1 - (2 * Math.floor(element / width) + 1) / height);
}

function patchView(theta: number, phi: number, radius: number): Projection {
  const toSky = eulerRotation(theta, phi, 0);
  const degrees = (angle: number): number => Math.round((angle * 180) / Math.PI) + 0;
  return {
    description:
      `Azimuthal equidistant projection, ${degrees(radius)}° in radius around longitude ` +
      `${(degrees(phi) + 360) % 360}°, latitude ${90 - degrees(theta)}°`,
    width: 520,
    height: 520,
    // At psi = 0 the frame's +x is south and its +y is east.
    direction: (x, y) =>
      x * x + y * y > 1 ? undefined : rotate(toSky, anglesToVector(radius * Math.hypot(x, y), Math.atan2(-x, -y))),
  };
}
