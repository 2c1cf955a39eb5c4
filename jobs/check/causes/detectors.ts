// Faults of one detector: lost, miscalibrated, or turned.
import { dimensionsOf } from '../../../engine/instrument/observation.js';
import { add, dot, range, subtract, sum } from '../../../engine/vectors.js';
import { mixed, rounded } from './map-faults.js';
import { byDetector, weightsOf, withObservation, withWeights, type Labeled } from './rows.js';
import type { Evidence } from './search.js';
import type { Slip } from './slips.js';

function gainSlip(labels: Labeled, k: number, size: number): Slip {
  return {
    id: 'detector-gain',
    message: `Detector ${labels.names[k]} is miscalibrated: its data are taken times ${rounded(1 + size, Math.abs(size) < 0.01 ? 6 : 3)}.`,
    fitted: true,
    resize: { size, to: (other) => gainSlip(labels, k, other) },
    data: (data) => ({
      ...data,
      tod: data.tod.map((value, row) => (data.detector[row] === k ? value * (1 + size) : value)),
    }),
  };
}

function angleSlip(labels: Labeled, k: number, size: number): Slip {
  return {
    id: 'detector-angle',
    message: `The polarization angle of detector ${labels.names[k]} is off: it is taken as ${rounded((Math.abs(size) * 180) / Math.PI, 2)} degrees ${size > 0 === labels.hasPlate ? 'less' : 'more'} than stated.`,
    fitted: true,
    resize: { size, to: (other) => angleSlip(labels, k, other) },
    data: (data) =>
      withObservation(data, {
        polarizationAngles: data.observation.polarizationAngles?.map((angle, row) =>
          data.detector[row] === k ? angle + size : angle,
        ),
      }),
  };
}

function lostSlip({ names }: Labeled, k: number): Slip {
  return {
    id: 'detector-lost',
    message: `The data of detector ${names[k]} were left out.`,
    data: (data) =>
      withWeights(
        data,
        weightsOf(data).map((weight, row) => (data.detector[row] === k ? 0 : weight)),
      ),
  };
}

/** How Q and U, as a detector sees them, change with its angle. */
function turning(maps: Float64Array): Float64Array {
  return mixed(maps, 0, 0, 2);
}

/** So many detectors are suspected of each fault: of two, either may be the one that is off. */
const SUSPECTS = 2;

/**
 * The likeliest faults of one detector, for maps that are `filled` and in the right unit. A fault of some size adds that
 * times `A^T N^-1 t` to `b`, with `t` in one detector's data. So the maps' error `e` has `|A e|^2 = size (A e)^T N^-1 t`.
 */
export async function detectorSlips({ data, mapmaker, ours }: Evidence, filled: Float64Array): Promise<Slip[]> {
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

  const suspects = (fault: typeof gainSlip, pulls: Float64Array, strengths: Float64Array): Slip[] => {
    const shared = sum(pulls) / sum(strengths);
    const standsOut = (k: number): number => Math.abs(pulls[k] - shared * strengths[k]) / Math.sqrt(strengths[k]) || 0;
    return likeliest(standsOut).map((k) => fault(data, k, excess / pulls[k]));
  };
  const likeliest = (measure: (k: number) => number): number[] =>
    range(data.names.length)
      .sort((a, b) => measure(b) - measure(a))
      .slice(0, SUSPECTS);

  // A lost detector's `t` is `-left`, and its size is 1.
  const lost = byDetector(data, weighed, left);
  const faults = [
    ...likeliest((k) => -lost[k]).map((k) => lostSlip(data, k)),
    ...suspects(gainSlip, byDetector(data, weighed, data.tod), byDetector(data, best, weighedBest)),
  ];
  if (stokes === 3) {
    const turned = await mapmaker.forward(turning(filled));
    const turnedError = add(turned, await mapmaker.forward(turning(ours)), -1 - unit);
    const pulls = subtract(byDetector(data, weigh(turnedError), left), byDetector(data, weighed, turned));
    faults.push(...suspects(angleSlip, pulls, byDetector(data, turned, weigh(turned))));
  }
  return faults.filter(({ resize }) => Number.isFinite(resize?.size ?? 0));
}

/** The gain or the angle of the detector that goes most with what our maps have `left` of the data. */
export async function worstDetector({ data, mapmaker, ours, standard }: Evidence, left: Float64Array): Promise<Slip[]> {
  if (data.names.length < 2) return [];
  const weigh = mapmaker.weighting.apply;
  const kinds = [{ slip: gainSlip, template: subtract(left, data.tod) }];
  if (data.observation.polarizationAngles)
    kinds.push({ slip: angleSlip, template: await mapmaker.forward(turning(ours)) });
  const [worst] = kinds
    .flatMap(({ slip, template }) => {
      const [slopes, curvatures] = [left, template].map((other) => byDetector(data, template, weigh(other)));
      return Array.from(slopes, (slope, k) => ({
        slip: slip(data, k, slope / curvatures[k]),
        fall: slope ** 2 / curvatures[k] || 0,
      }));
    })
    .sort((a, b) => b.fall - a.fall);
  // The maps have taken up part of the fault, so this is the least that it can give.
  const least = (standard.fit.chiSquared - standard.fit.degreesOfFreedom) / (2 * data.names.length);
  return worst.fall > least * standard.statedLevel ** 2 ? [worst.slip] : [];
}
