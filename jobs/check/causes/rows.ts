// Data whose rows know their detector, and parts of such data.
import { ignoringCorrelations } from '../../../engine/instrument/noise.js';
import { beamsOf, dimensionsOf, type Observation } from '../../../engine/instrument/observation.js';
import { radians } from '../../../engine/sphere/rotation.js';
import { range, sum } from '../../../engine/vectors.js';
import type { Data } from '../../../harness/scenario/data.js';
import type { Scenario } from '../../../harness/scenario/schema/scenario.js';

export interface Labeled extends Pick<Data, 'observation' | 'tod' | 'outside' | 'streams'> {
  readonly names: readonly string[];
  /** For each row, its detector's place in `names`, and that detector's own polarization angle. */
  readonly detector: Float64Array;
  readonly ownAngle: Float64Array;
  readonly hasPlate: boolean;
  /** Rows are missing, so neighbors may be far apart in time. */
  readonly isExcerpt?: boolean;
}

export function labeled({ observation, tod, outside, streams }: Data, { detectors, polarization }: Scenario): Labeled {
  if (streams) {
    const names = [...new Set(streams.map(({ detector }) => detector))];
    const [detector, ownAngle] = [new Float64Array(tod.length), new Float64Array(tod.length)];
    for (const { start, length, angle, detector: name } of streams) {
      detector.fill(names.indexOf(name), start, start + length);
      ownAngle.fill(angle, start, start + length);
    }
    return {
      observation,
      tod,
      outside,
      streams,
      names,
      detector,
      ownAngle,
      hasPlate: streams.some(({ plate }) => plate),
    };
  }
  const { samples } = dimensionsOf(observation);
  const detector = tod.map((_, row) => Math.floor(row / samples));
  return {
    observation,
    tod,
    outside,
    names: beamsOf(observation).map((_, k) => String(k)),
    detector,
    ownAngle: detector.map((k) => radians(detectors?.[k].angleDeg ?? 0)),
    hasPlate: polarization?.halfWavePlate !== undefined,
  };
}

export function withObservation(data: Labeled, change: Partial<Observation>): Labeled {
  return { ...data, observation: { ...data.observation, ...change } };
}

export function weightsOf({ observation, tod }: Pick<Data, 'observation' | 'tod'>): Float64Array {
  return observation.noise.weights ?? tod.map(() => 1);
}

export function withWeights<Some extends Pick<Data, 'observation'>>(data: Some, weights: Float64Array): Some {
  return { ...data, observation: { ...data.observation, noise: { ...data.observation.noise, weights } } };
}

/** The same noise, weighted as if it were white. */
export function weightedAsWhite(data: Labeled): Labeled {
  const { noise } = data.observation;
  if (!(noise.correlation ?? noise.stretches)) return data;
  return withObservation(data, { noise: ignoringCorrelations(noise) });
}

/** The time steps of each observation. Baselines start afresh in each. */
export function spansOf({ observation, streams }: Labeled): number[] {
  return streams?.map(({ length }) => length) ?? [dimensionsOf(observation).samples];
}

/** Some of the observation's beams at some of its time steps, with white noise and no outside maps. */
export function pick(data: Labeled, beams: readonly number[], times: readonly number[]): Labeled {
  const { observation } = data;
  const { samples } = dimensionsOf(observation);
  const take = (values: Float64Array): Float64Array =>
    new Float64Array(beams.length * times.length).map(
      (_, row) => values[beams[Math.floor(row / times.length)] * samples + times[row % times.length]],
    );
  const all = beamsOf(observation);
  const [beam, ...otherBeams] = beams.map((k) => all[k]);
  const { nside, pointing, noise, polarizationAngles, polarizationEfficiencies, baselines } = observation;
  return {
    ...data,
    observation: {
      nside,
      beam,
      otherBeams,
      interpolation: observation.interpolation,
      gray: observation.gray,
      baselines: baselines && { order: baselines.order, lengths: piecesOfRuns(baselines.lengths, times) },
      pointing: new Float64Array(3 * times.length).map((_, i) => pointing[3 * times[Math.floor(i / 3)] + (i % 3)]),
      noise: { sigma: noise.sigma, weights: noise.weights && take(noise.weights) },
      polarizationAngles: polarizationAngles && take(polarizationAngles),
      polarizationEfficiencies: polarizationEfficiencies && take(polarizationEfficiencies),
    },
    tod: take(data.tod),
    detector: take(data.detector),
    ownAngle: take(data.ownAngle),
    streams: undefined,
    isExcerpt: true,
  };
}

/** The lengths of the pieces of `times` that have no gap and lie in one run. */
function piecesOfRuns(lengths: readonly number[], times: readonly number[]): number[] {
  const pieces: number[] = [];
  let [run, end] = [0, 0];
  times.forEach((time, i) => {
    if (time >= end || time !== times[i - 1] + 1) pieces.push(0);
    while (time >= end) end += lengths[run++];
    pieces[pieces.length - 1]++;
  });
  return pieces;
}

/** The product of two series of the data's length, in each detector's rows. */
export function byDetector({ names, detector }: Labeled, a: Float64Array, b: Float64Array): Float64Array {
  const totals = new Float64Array(names.length);
  a.forEach((value, row) => (totals[detector[row]] += value * b[row]));
  return totals;
}

/** Time steps stay together in runs of this many, so that a shift by one sample still shows. */
const RUN = 128;
/** A few detectors show a slip that all share. */
const MAX_BEAMS = 4;

/** About so many rows, spread evenly over time and over the detectors. */
export function thinned(data: Labeled, rows: number): Labeled {
  const { samples, detectors } = dimensionsOf(data.observation);
  const count = Math.min(detectors, MAX_BEAMS);
  const beams = range(count).map((i) => Math.floor((i * detectors) / count));
  const runs = Math.ceil(rows / count / RUN);
  if (runs * RUN >= samples) return pick(data, beams, range(samples));
  const starts = range(runs).map((i) => Math.floor((i * samples) / runs));
  return pick(
    data,
    beams,
    starts.flatMap((start) => range(RUN).map((t) => start + t)),
  );
}

/** The weights, with each flagged sample given the mean weight of its detector, or of all where that has none. */
export function unflagged(data: Labeled): Float64Array {
  const weights = weightsOf(data);
  const [totals, counts] = [data.names.map(() => 0), data.names.map(() => 0)];
  weights.forEach((weight, row) => {
    totals[data.detector[row]] += weight;
    counts[data.detector[row]] += Math.sign(weight);
  });
  const means = totals.map((total, k) => (counts[k] ? total / counts[k] : sum(totals) / sum(counts)));
  return weights.map((weight, row) => weight || means[data.detector[row]]);
}

/** For each row, its place among its detector's, and for each detector how many those are. */
export function timesOf({ names, detector }: Labeled): { times: Float64Array; lengths: number[] } {
  const lengths = names.map(() => 0);
  return { times: detector.map((k) => lengths[k]++), lengths };
}
