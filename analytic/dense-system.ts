// The matrices A and N of an observation, written out entry by entry.
import type { Peak } from '../engine/instrument/beam.js';
import type { NoiseCorrelation } from '../engine/instrument/noise.js';
import type { Observation } from '../engine/instrument/observation.js';
import { inner, sumOver, tabulate, type Numbers } from './arrays.js';
import { attitudeAt, carryToPeak, cross, directionOf, toSky, turn, X, Z, type Attitude } from './geometry.js';
import { shareBound, tapsAt } from './interpolation.js';
import { onRun, runsOf, withoutFit } from './offsets.js';

/** One term of a row of `A`. `bound` is its size before any polarization factor. */
interface Entry {
  readonly column: number;
  readonly value: number;
  readonly bound: number;
}

export interface DenseSystem {
  readonly rows: number;
  readonly columns: number;
  /** The terms of each row of `A`. Several may share a column. */
  readonly entries: readonly (readonly Entry[])[];
  readonly forward: (signal: Numbers) => Float64Array;
  readonly adjoint: (data: Numbers) => Float64Array;
  /** `L d`, where `N^-1 = L^T L`: data in units of their noise, less what baselines can fit of them. */
  readonly whiten: (data: Numbers) => Float64Array;
  /** Turns unit normals into noise of covariance `N`, on unflagged samples. */
  readonly unwhiten: (white: Numbers) => Float64Array;
  /** `A^T N^-1 d`. */
  readonly project: (data: Numbers) => Float64Array;
  /** `A^T N^-1 A s`. */
  readonly precision: (signal: Numbers) => Float64Array;
  /** `|A| |s|` and `|A|^T |d|`: the sizes of the sums, which set their rounding. */
  readonly forwardBound: (signal: Numbers) => Float64Array;
  readonly adjointBound: (data: Numbers) => Float64Array;
}

export function denseSystem(observation: Observation): DenseSystem {
  return systemOfEntries(observation, ...entriesOf(observation));
}

/** `[A F]`: the offsets of the baselines are unknowns after the maps, and the noise is that without baselines. */
export function jointSystem(observation: Observation): DenseSystem {
  const [[entries, columns], runs] = [entriesOf(observation), runsOf(observation)];
  runs.forEach(({ from, to }, run) => {
    for (let row = from; row < to; row++) entries[row].push({ column: columns + run, value: 1, bound: 1 });
  });
  return systemOfEntries({ ...observation, baselines: undefined }, entries, columns + runs.length);
}

function entriesOf(observation: Observation): [entries: Entry[][], columns: number] {
  const { nside, beam, otherBeams = [], pointing, polarizationAngles, interpolation, mixing } = observation;
  const [pixels, samples, maps] = [12 * nside * nside, pointing.length / 3, mixing?.[0].length ?? beam.length];
  const termsOf = (peak: Peak, bin: number, row: number): Entry[] => {
    const attitude = attitudeAt(pointing, row % samples);
    const efficiency = observation.polarizationEfficiencies?.[row];
    const factors = polarizationAngles ? stokesFactors(peak, attitude, polarizationAngles[row], efficiency) : [1];
    const seen = mixing?.[bin].map((amount, map) => ({ map, amount })) ?? [{ map: bin, amount: 1 }];
    return tapsAt(nside, toSky(directionOf(peak), attitude), interpolation === 'bilinear').flatMap(({ pixel, share }) =>
      seen.flatMap(({ map, amount }) =>
        factors.map((factor, s) => ({
          column: (s * maps + map) * pixels + pixel,
          value: peak.weight * amount * share * factor,
          bound: Math.abs(peak.weight * amount) * shareBound(share),
        })),
      ),
    );
  };
  const entries = [beam, ...otherBeams].flatMap((bins, detector) =>
    tabulate(samples, (t) =>
      bins.flatMap((peaks, f) => peaks.flatMap((peak) => termsOf(peak, f, detector * samples + t))),
    ),
  );
  return [entries, (polarizationAngles ? 3 : 1) * maps * pixels];
}

function systemOfEntries(observation: Observation, entries: readonly Entry[][], columns: number): DenseSystem {
  const { noise, pointing } = observation;
  const [rows, samples] = [entries.length, pointing.length / 3];
  const gather = (term: (entry: Entry) => number): Float64Array =>
    Float64Array.from(entries, (row) => sumOver(row.length, (k) => term(row[k])));
  const scatter = (term: (entry: Entry, t: number) => number): Float64Array => {
    const signal = new Float64Array(columns);
    entries.forEach((row, t) => row.forEach((entry) => (signal[entry.column] += term(entry, t))));
    return signal;
  };

  const inverseRms = tabulate(rows, (t) => Math.sqrt(noise.weights?.[t] ?? 1) / noise.sigma);
  const [decorrelate, correlate] = [-0.5, 0.5].map((power) => correlationMatrix(observation, samples, power));
  const forward = (signal: Numbers): Float64Array => gather(({ column, value }) => value * signal[column]);
  const adjoint = (data: Numbers): Float64Array => scatter(({ value }, t) => value * data[t]);
  const withoutOffsets = withoutFit(runsOf(observation).map((run) => decorrelate(onRun(inverseRms, run))));
  const whiten = (data: Numbers): Float64Array =>
    withoutOffsets(decorrelate(inverseRms.map((factor, t) => factor && factor * data[t])));
  const project = (data: Numbers): Float64Array =>
    adjoint(decorrelate(whiten(data)).map((value, t) => value * inverseRms[t]));
  return {
    rows,
    columns,
    entries,
    forward,
    adjoint,
    whiten,
    unwhiten: (white) => correlate(white).map((value, t) => inverseRms[t] && value / inverseRms[t]),
    project,
    precision: (signal) => project(forward(signal)),
    forwardBound: (signal) => gather(({ column, bound }) => bound * Math.abs(signal[column])),
    adjointBound: (data) => scatter(({ bound }, t) => bound * Math.abs(data[t])),
  };
}

/** The response to I, Q and U of a polarizer along `e`: 1, `e_s^2 - e_e^2` and `2 e_s e_e`, for south and east. */
export function stokesFactors(peak: Peak, attitude: Attitude, angle: number, efficiency = 1): number[] {
  const place = toSky(directionOf(peak), attitude);
  const e = toSky(carryToPeak(turn(X, Z, angle), peak), attitude);
  const east = cross(Z, place);
  const [alongSouth, alongEast] = [inner(e, cross(east, place)), inner(e, east)];
  const length2 = inner(east, east);
  return [
    1,
    efficiency * ((alongSouth ** 2 - alongEast ** 2) / length2),
    efficiency * ((2 * alongSouth * alongEast) / length2),
  ];
}

/** A power of the noise's correlation matrix: a circulant for each detector, or for each stretch. */
function correlationMatrix({ noise }: Observation, samples: number, power: number): (data: Numbers) => Float64Array {
  if (!noise.stretches) return byLags(noise.correlation, samples, power);
  const blocks = noise.stretches.map(({ length, correlation }) => ({
    length,
    apply: byLags(correlation, length, power),
  }));
  return (data) => {
    const rest = Array.from(data);
    return Float64Array.from(blocks.flatMap(({ length, apply }) => [...apply(rest.splice(0, length))]));
  };
}

/** That power, each lag summed from its spectrum. It acts on each run of `samples` values apart. */
function byLags(
  correlation: NoiseCorrelation | undefined,
  samples: number,
  power: number,
): (data: Numbers) => Float64Array {
  if (!correlation) return (data) => Float64Array.from(data);
  const { knee, slope } = correlation;
  const spectrum = tabulate(samples, (k) => 1 + (knee / (Math.max(1, Math.min(k, samples - k)) / samples)) ** slope);
  const byLag = tabulate(samples, (lag) =>
    sumOver(
      samples,
      (k) => (spectrum[k] ** power * Math.cos((2 * Math.PI * ((k * lag) % samples)) / samples)) / samples,
    ),
  );
  return (data) =>
    Float64Array.from(data, (_, row) => {
      const t = row % samples;
      return sumOver(samples, (u) => byLag[Math.abs(t - u)] * data[row - t + u]);
    });
}
