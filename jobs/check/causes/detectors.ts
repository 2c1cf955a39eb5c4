// Faults of one detector: lost, miscalibrated, or turned.
import { setImmediate } from 'node:timers/promises';
import { dimensionsOf } from '../../../engine/instrument/observation.js';
import { add, dot, range, subtract, sum } from '../../../engine/vectors.js';
import type { Evidence } from './evidence.js';
import { mixed, rounded } from './map-faults.js';
import type { Reading } from './readings.js';
import { byDetector, weightsOf, withObservation, withWeights, type Labeled } from './rows.js';

/** A fault with a size, which is 0 where there is none. */
export interface Fault {
  readonly reading: (size: number) => Reading;
  /** A first estimate, and whether it may be refined. */
  readonly size: number;
  readonly adjustable: boolean;
}

export function gainFault({ names }: Labeled, k: number): Fault['reading'] {
  return (size) => ({
    id: 'detector-gain',
    message: `Detector ${names[k]} is miscalibrated: its data are taken times ${rounded(1 + size, Math.abs(size) < 0.01 ? 6 : 3)}.`,
    data: (data) => ({
      ...data,
      tod: data.tod.map((value, row) => (data.detector[row] === k ? value * (1 + size) : value)),
    }),
  });
}

export function angleFault({ names, hasPlate }: Labeled, k: number): Fault['reading'] {
  return (size) => ({
    id: 'detector-angle',
    message: `The polarization angle of detector ${names[k]} is off: it is taken as ${rounded((Math.abs(size) * 180) / Math.PI, 2)} degrees ${size > 0 === hasPlate ? 'less' : 'more'} than stated.`,
    changes: 'angle',
    data: (data) =>
      withObservation(data, {
        polarizationAngles: data.observation.polarizationAngles?.map((angle, row) =>
          data.detector[row] === k ? angle + size : angle,
        ),
      }),
  });
}

function lostFault({ names }: Labeled, k: number): Fault['reading'] {
  return () => ({
    id: 'detector-lost',
    message: `The data of detector ${names[k]} were left out.`,
    changes: 'weight',
    data: (data) =>
      withWeights(
        data,
        weightsOf(data).map((weight, row) => (data.detector[row] === k ? 0 : weight)),
      ),
  });
}

/** How Q and U, as a detector sees them, change with its angle. */
export function turning(maps: Float64Array): Float64Array {
  return mixed(maps, 0, 0, 2);
}

/** So many detectors are suspected of each fault: of two, either may be the one that is off. */
const SUSPECTS = 2;

/**
 * The likeliest faults of one detector, for maps that are `filled` and in the right unit. A fault of some size adds that
 * times `A^T N^-1 t` to `b`, with `t` in one detector's data. So the maps' error `e` has `|A e|^2 = size (A e)^T N^-1 t`.
 */
export async function detectorFaults({ data, mapmaker, ours }: Evidence, filled: Float64Array): Promise<Fault[]> {
  if (data.names.length < 2) return [];
  const { stokes } = dimensionsOf(data.observation);
  const weigh = mapmaker.weighting.apply;
  const [predicted, best] = [await mapmaker.forward(filled), await mapmaker.forward(ours)];
  const [off, weighedBest] = [subtract(predicted, best), weigh(best)];
  // What a change of unit would explain tells no detector from another.
  const unit = dot(off, weighedBest) / dot(best, weighedBest);
  const error = add(off, best, -unit);
  const [weighed, left] = [weigh(error), subtract(data.tod, predicted)];
  const excess = dot(error, weighed);

  const suspects = (fault: typeof gainFault, pulls: Float64Array, strengths: Float64Array): Fault[] => {
    const shared = sum(pulls) / sum(strengths);
    const standsOut = (k: number): number => Math.abs(pulls[k] - shared * strengths[k]) / Math.sqrt(strengths[k]) || 0;
    return likeliest(standsOut).map((k) => ({ reading: fault(data, k), size: excess / pulls[k], adjustable: true }));
  };
  const likeliest = (measure: (k: number) => number): number[] =>
    range(data.names.length)
      .sort((a, b) => measure(b) - measure(a))
      .slice(0, SUSPECTS);

  // A lost detector's `t` is `-left`, and its size is 1.
  const lost = byDetector(data, weighed, left);
  const faults = [
    ...likeliest((k) => -lost[k])
      .filter((k) => -lost[k] > excess / 2)
      .map((k) => ({ reading: lostFault(data, k), size: 1, adjustable: false })),
    ...suspects(gainFault, byDetector(data, weighed, data.tod), byDetector(data, best, weighedBest)),
  ];
  if (stokes === 3) {
    await setImmediate();
    const turned = await mapmaker.forward(turning(filled));
    const turnedError = add(turned, await mapmaker.forward(turning(ours)), -1 - unit);
    const pulls = subtract(byDetector(data, weigh(turnedError), left), byDetector(data, weighed, turned));
    faults.push(...suspects(angleFault, pulls, byDetector(data, turned, weigh(turned))));
  }
  return faults.filter(({ size }) => Number.isFinite(size));
}
