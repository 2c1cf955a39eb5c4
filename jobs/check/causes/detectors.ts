// Faults of one detector: lost, miscalibrated, or turned.
import { setImmediate } from 'node:timers/promises';
import { inverseNoise } from '../../../engine/instrument/noise.js';
import { dimensionsOf } from '../../../engine/instrument/observation.js';
import { withMapmaker } from '../../../engine/mapmaking/mapmaker.js';
import { add, scale, subtract, sum } from '../../../engine/vectors.js';
import type { Evidence } from './evidence.js';
import { mixed, rounded } from './map-faults.js';
import type { Reading } from './readings.js';
import { detectorRows, weightsOf, withObservation, withWeights, type Labeled } from './rows.js';
import { weightedDot, type Screened } from './screen.js';

/** A fault with a size, which is 0 where there is none. */
export interface Fault {
  readonly reading: (size: number) => Reading;
  /** A first estimate, and whether it may be refined. */
  readonly size: number;
  readonly adjustable: boolean;
  readonly score: number;
}

export function gainFault({ names }: Labeled, k: number): Fault['reading'] {
  return (size) => ({
    id: 'detector-gain',
    message: `Detector ${names[k]} is miscalibrated: its data are taken times ${rounded(1 + size, Math.abs(size) < 0.01 ? 6 : 3)}.`,
    changes: 'weight',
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

/** Each fault of each detector, with the score that it would leave. `b - M^-1 s` is a sum over detectors. */
export async function detectorFaults(
  evidence: Evidence,
  { maps, descent, alongUnit, weights }: Screened,
): Promise<Fault[]> {
  const { engine, data, mapmaker, standard } = evidence;
  if (data.names.length < 2) return [];
  const { samples, detectors, stokes } = dimensionsOf(data.observation);
  const weigh = inverseNoise(data.observation.noise, samples, detectors);
  const [whole, left] = [weigh(data.tod), weigh(subtract(data.tod, await mapmaker.forward(maps)))];
  const turned = stokes === 3 ? weigh(await mapmaker.forward(turning(maps))) : undefined;

  const inner = (a: Float64Array, b: Float64Array): number => weightedDot(weights, a, b);
  const inAnyUnit = (vector: Float64Array): Float64Array =>
    add(vector, alongUnit, -inner(vector, alongUnit) / inner(alongUnit, alongUnit));
  const now = inAnyUnit(descent);
  const fault = (reading: Fault['reading'], change: Float64Array, adjustable = true): Fault => {
    const step = inAnyUnit(change);
    const size = adjustable ? -inner(now, step) / inner(step, step) : 1;
    const after = add(now, step, size);
    return { reading, size, adjustable, score: inner(after, after) };
  };

  const sampleWeights = weightsOf(data);
  const faults: Fault[] = [];
  for (let k = 0; k < data.names.length && !standard.abort?.aborted; k++) {
    standard.onProgress?.(`Looking for a cause: detector ${data.names[k]}`);
    await setImmediate();
    const { observation, take } = detectorRows(data, k);
    if (observation.pointing.length === 0) continue;
    await withMapmaker(engine, observation, async ({ adjoint }) => {
      const lost = scale(await adjoint(take(left)), -1);
      const without = fault(lostFault(data, k), lost, false);
      // Fewer data pull less on any error.
      const kept = 1 - sum(take(sampleWeights)) / sum(sampleWeights);
      faults.push(
        { ...without, score: without.score / kept ** 2 },
        fault(gainFault(data, k), await adjoint(take(whole))),
      );
      if (turned) faults.push(fault(angleFault(data, k), subtract(turning(lost), await adjoint(take(turned)))));
    });
  }
  return faults.filter(({ score }) => score >= 0);
}
