// A beam with no power past some l. Only for such a beam do the two traces, eq. 2.13 and eq. 2.18, agree.
import type { Beam } from '../engine/instrument/beam.js';
import type { BinMatrix } from '../engine/mapmaking/colors.js';
import type { Vector } from '../engine/sphere/rotation.js';
import { square, sumOver, type Numbers } from './arrays.js';
import { peakAlong, toSky } from './geometry.js';
import { pixelCenters } from './pixels.js';
import { modesUpTo, realHarmonic } from './polynomials.js';
import { rotationQuadrature, sphereQuadrature } from './quadrature.js';

export interface SmoothBeam {
  readonly degree: number;
  /** For each bin, the pattern's coefficients over `modesUpTo(degree)`. */
  readonly coefficients: readonly Numbers[];
}

/** Peaks that have exactly the beam's harmonic coefficients up to `lmax`. */
export function smoothBeamPeaks(beam: SmoothBeam, lmax: number): Beam {
  const nodes = sphereQuadrature(beam.degree + lmax).map((node) => ({ ...node, gains: gains(beam, node.direction) }));
  return beam.coefficients.map((_, f) => nodes.map((node) => peakAlong(node.direction, node.area * node.gains[f])));
}

/** Eq. 2.13 for one isotropic sample of unit variance, with the pointing matrix `A(R r_p) A_pix` of eq. 2.5. */
export function pixelTrace(beam: SmoothBeam, nside: number): BinMatrix {
  const centers = pixelCenters(nside);
  const area = (4 * Math.PI) / centers.length;
  const entries = rotationQuadrature(2 * beam.degree).flatMap(({ attitude, weight }) =>
    centers.map((center) => ({ weight, row: gains(beam, toSky(center, attitude)).map((gain) => gain * area) })),
  );
  return square(beam.coefficients.length, (f, g) =>
    sumOver(entries.length, (i) => entries[i].weight * entries[i].row[f] * entries[i].row[g]),
  );
}

function gains({ degree, coefficients }: SmoothBeam, direction: Vector): number[] {
  const harmonics = modesUpTo(degree).map((mode) => realHarmonic(mode, direction));
  return coefficients.map((inBin) => sumOver(harmonics.length, (i) => inBin[i] * harmonics[i]));
}
