// Solving for other maps than the bins: `s = Mix c`. A map that shows in several bins is seen through all their peaks,
// so `A Mix` is again the pointing matrix of a beam, and all that follows needs to know nothing of the mixing.
import { Matrix, pseudoInverse } from 'ml-matrix';
import { range, sum } from '../vectors.js';
import type { Beam, Peak } from './beam.js';
import type { Gray, Observation } from './observation.js';

/** A row for each bin, and a column for each map: the bin's brightness for a unit of that map. */
export type Mixing = readonly (readonly number[])[];

/** The same `A`, with the mixing in its beams. */
export function withMixingInBeams({ mixing, ...observation }: Observation): Observation {
  if (!mixing) return observation;
  const { share } = observation;
  return {
    ...observation,
    beam: mixedBeam(observation.beam, mixing),
    otherBeams: observation.otherBeams?.map((beam) => mixedBeam(beam, mixing)),
    share: share && { ...share, beams: share.beams.map((beam) => mixedBeam(beam, mixing)) },
    gray: grayOfMixing(mixing),
  };
}

/** Peaks at one place become one. */
export function mixedBeam(beam: Beam, mixing: Mixing): Beam {
  return mixing[0].map((_, c) => {
    const byPlace = new Map<string, Peak>();
    beam.forEach((peaks, f) => {
      for (const peak of peaks) {
        const place = [peak.x, peak.y, peak.angle ?? 0].join();
        byPlace.set(place, { ...peak, weight: (byPlace.get(place)?.weight ?? 0) + mixing[f][c] * peak.weight });
      }
    });
    return [...byPlace.values()].filter(({ weight }) => weight !== 0);
  });
}

/** The gray map is the mean of the bins. */
export function grayOf({ beam, gray }: Observation): Gray {
  return gray ?? { sky: beam.map(() => 1), shares: beam.map(() => 1 / beam.length) };
}

/** Where no mix of the maps is the same in all bins, the nearest one stands in. */
function grayOfMixing(mixing: Mixing): Gray {
  const columns = range(mixing[0].length);
  const sizes = columns.map((c) => Math.hypot(...mixing.map((row) => row[c])) || 1);
  const inverse = pseudoInverse(new Matrix(mixing.map((row) => row.map((value, c) => value / sizes[c]))));
  return {
    sky: columns.map((c) => sum(inverse.getRow(c)) / sizes[c]),
    shares: columns.map((c) => sum(mixing.map((row) => row[c])) / mixing.length),
  };
}
