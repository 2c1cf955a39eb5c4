// Exact averages over the sphere and over all rotations, which make "isotropic" hold to rounding.
import type { Beam } from '../engine/instrument/beam.js';
import type { Vector } from '../engine/sphere/rotation.js';
import { square, sumOver, tabulate, type Numbers } from './arrays.js';
import { directionOf, toSky, Z, type Attitude } from './geometry.js';
import { gaussLegendre, modesUpTo, realHarmonic, type Mode } from './polynomials.js';

export interface Orientation {
  readonly attitude: Attitude;
  readonly weight: number;
}

/**
 * Orientations, with weights that sum to 1, that average every Wigner function up to `degree` exactly: equal steps in
 * phi and psi remove all but `D^l_00 = P_l(cos theta)`, which Gauss-Legendre integrates. For the half sky, the average
 * is over northern boresights.
 */
export function rotationQuadrature(degree: number, sky: 'full' | 'half' = 'full'): Orientation[] {
  const steps = degree + 1;
  // Any starting angle is exact. This one keeps the nodes off the seams of HEALPix.
  const angles = tabulate(steps, (i) => 0.1 + (2 * Math.PI * i) / steps);
  return gaussLegendre(Math.ceil(steps / 2)).flatMap(({ node, weight }) => {
    const theta = Math.acos(sky === 'full' ? node : (node + 1) / 2);
    return angles.flatMap((phi) => angles.map((psi) => ({ attitude: [theta, phi, psi], weight: weight / steps ** 2 })));
  });
}

/** Directions, with areas that sum to 4 pi, that integrate every harmonic up to `degree` exactly. */
export function sphereQuadrature(degree: number): { direction: Vector; area: number }[] {
  return gaussLegendre(Math.ceil((degree + 1) / 2)).flatMap(({ node, weight }) =>
    tabulate(degree + 1, (i) => ({
      direction: toSky(Z, [Math.acos(node), (2 * Math.PI * i) / (degree + 1), 0]),
      area: (4 * Math.PI * weight) / (degree + 1),
    })),
  );
}

/** One real harmonic in one wavelength bin: a row or column of the harmonic-space inverse covariance. */
export interface BinMode extends Mode {
  readonly f: number;
}

export function binModes(lmax: number, bins: number): BinMode[] {
  return modesUpTo(lmax).flatMap((mode) => tabulate(bins, (f) => ({ ...mode, f })));
}

/** `Y^T A^T A Y / Nt` (eq. 2.14), from the data `A Y` that each mode gives at the orientations. */
export function averageProducts(responses: readonly Numbers[], orientations: readonly Orientation[]): number[][] {
  return square(responses.length, (i, j) =>
    sumOver(orientations.length, (t) => orientations[t].weight * responses[i][t] * responses[j][t]),
  );
}

/** That matrix with no pixels at all (eq. B2), over `binModes(lmax, bins)`, for one sample of unit variance. */
export function harmonicPrecision(beam: Beam, lmax: number, sky: 'full' | 'half' = 'full'): number[][] {
  const orientations = rotationQuadrature(2 * lmax, sky);
  const places = beam.map((peaks) =>
    orientations.map(({ attitude }) => peaks.map((p) => toSky(directionOf(p), attitude))),
  );
  const responses = binModes(lmax, beam.length).map((mode) =>
    places[mode.f].map((rs) => sumOver(rs.length, (k) => beam[mode.f][k].weight * realHarmonic(mode, rs[k]))),
  );
  return averageProducts(responses, orientations);
}
