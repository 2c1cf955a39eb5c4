import { wavelengths } from '../instrument/band.js';
import { patternPeaks } from '../instrument/patterns.js';
import { uniformScan } from '../instrument/scans.js';
import { randomStream } from '../random.js';
import { norm, subtract } from '../vectors.js';

/** Sums of a few thousand terms, in another order. One misplaced peak would give 1e-5 or more. */
export const ROUNDING = 1e-13;

/** One of the paper's experiments at any nside, with the band scaled to match. */
export function paperLike({ kind = 'interferometer-1d', nside = 8, bins = 4, radius = Math.PI, perCell = 2 } = {}) {
  const band = { min: 3.2 / Math.max(nside, 8), max: 4.8 / Math.max(nside, 8), bins };
  return {
    nside,
    beam: wavelengths(band).map((wavelength) =>
      patternPeaks({ kind, envelope: 1.32, cutoff: 1e-3 }, wavelength, nside),
    ),
    pointing: uniformScan(Math.round(perCell * bins * 12 * nside ** 2), radius, randomStream(1, 'scan')),
    noise: { sigma: 0.7 },
  };
}

/** The same with a second, lopsided detector, polarization, weights, flags and correlated noise. */
export function withEverything(observation) {
  const random = randomStream(2, 'extras');
  const rows = (2 * observation.pointing.length) / 3;
  const other = observation.beam.map((peaks, f) =>
    peaks.slice(f).map(({ x, y, weight }, k) => ({ x: y + 0.1, y: x, weight: k === 1 ? 0 : weight * (1 + f) })),
  );
  return {
    ...observation,
    otherBeams: [other],
    polarizationAngles: random.normals(rows),
    noise: {
      sigma: 2,
      weights: random.normals(rows).map((value) => (value < -1 ? 0 : Math.exp(value / 2))),
      correlation: { knee: 0.05, slope: 1.5 },
    },
  };
}

export function relativeError(actual, expected) {
  return norm(subtract(actual, expected)) / norm(expected);
}
