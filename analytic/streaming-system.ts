// The matrices A and N of an observation of any size, applied a block of samples at a time.
import { setImmediate } from 'node:timers/promises';
import type { Peak } from '../engine/instrument/beam.js';
import type { Observation } from '../engine/instrument/observation.js';
import { tabulate } from './arrays.js';
import { circulant } from './circulant.js';
import { stokesFactors } from './dense-system.js';
import { attitudeAt, carrierToSky, directionOf } from './geometry.js';
import { shareBound, tapsAt } from './interpolation.js';
import { onRun, runsOf, withoutFit, withoutRunFits } from './offsets.js';
import { locate } from './pixels.js';

/** What multiplies a cell: its entry of `A`, a bound on that whatever the polarization, or 1 for each hit. */
export type Terms = 'value' | 'bound' | 'count';

type Product = (vector: Float64Array, terms?: Terms) => Promise<Float64Array>;

/** One term of a row of `A`, and the peak that gives it. */
export interface Term {
  readonly column: number;
  readonly value: number;
  readonly bin: number;
  readonly peak: number;
  readonly weight: number;
}

export interface StreamingSystem {
  readonly rows: number;
  readonly columns: number;
  /** The terms in the longest row. */
  readonly longestRow: number;
  readonly row: (row: number) => Term[];
  /** `A s` and `A^T d`. */
  readonly forward: Product;
  readonly adjoint: Product;
  /** The diagonal of `N^-1`, if the noise were white. */
  readonly inverseVariances: Float64Array;
  /** `A^T N^-1 d`. Flagged samples may hold anything. */
  readonly project: (data: Float64Array) => Promise<Float64Array>;
  /** `A^T N^-1 A s`. */
  readonly precision: (signal: Float64Array) => Promise<Float64Array>;
}

/** Some samples of one detector: for each, the pixels that every peak reads, and their responses to I, Q and U. */
interface Block {
  readonly hit: Uint16Array | Uint32Array;
  /** That to I is absent where it is 1. */
  readonly responses: readonly (Float64Array | undefined)[];
}

const ENTRIES_PER_BLOCK = 2 ** 18;
/** Blocks past this many bytes are computed again in each pass. */
const KEPT_BYTES = 1.5e9;

export function streamingSystem(observation: Observation, keptBytes = KEPT_BYTES): StreamingSystem {
  const { nside, beam, otherBeams = [], pointing, polarizationAngles, mixing } = observation;
  const [pixels, samples, stokes] = [12 * nside * nside, pointing.length / 3, polarizationAngles ? 3 : 1];
  const [cells, maps, taps] = [beam.length * pixels, mixing?.[0].length ?? beam.length, tapCount(observation)];
  const detectors = [beam, ...otherBeams].map((bins) =>
    bins.flatMap((peaks, bin) => peaks.map((peak, k) => ({ ...peak, bin, peak: k }))),
  );
  const [rows, columns] = [detectors.length * samples, stokes * maps * pixels];
  const mostTaps = taps * Math.max(1, ...detectors.map(({ length }) => length));
  const blockSize = Math.ceil(ENTRIES_PER_BLOCK / mostTaps);
  const kept = new Map<number, Block>();
  let room = keptBytes;

  async function sweep(terms: Terms, transposed: boolean, data: Float64Array, signal: Float64Array): Promise<void> {
    for (const [detector, peaks] of detectors.entries()) {
      const readers = peaks.flatMap((peak) => tabulate(taps, () => peak));
      const weights = Float64Array.from(readers, ({ weight }) => asTerm(weight, terms));
      const starts = Uint32Array.from(readers, ({ bin }) => bin * pixels);
      for (let t = 0; t < samples; t += blockSize) {
        const [first, count] = [detector * samples + t, Math.min(blockSize, samples - t)];
        const block = kept.get(first) ?? blockOf(observation, peaks, first, count);
        const bytes = block.hit.byteLength + 8 * block.responses.filter(Boolean).length * block.hit.length;
        if (!kept.has(first) && bytes <= room) {
          kept.set(first, block);
          room -= bytes;
        }
        const bounds = terms === 'bound' ? block.responses[0]?.map(shareBound) : undefined;
        for (let s = 0; s < stokes; s++) {
          const response = terms === 'value' ? block.responses[s] : bounds;
          const [series, ownMaps] = [data.subarray(first, first + count), signal.subarray(s * cells)];
          multiply(block.hit, response, starts, weights, series, ownMaps, transposed);
        }
        await setImmediate();
      }
    }
  }
  /** Adds the mixing matrix times the maps to the bins, or its transpose times the bins to the maps. */
  function mix(terms: Terms, transposed: boolean, inBins: Float64Array, inMaps: Float64Array): Float64Array {
    for (let s = 0; s < stokes; s++)
      mixing?.forEach((amounts, f) =>
        amounts.forEach((amount, c) => {
          const [bin, map] = [inBins.subarray(s * cells + f * pixels), inMaps.subarray((s * maps + c) * pixels)];
          const [from, to, factor] = transposed ? [bin, map, asTerm(amount, terms)] : [map, bin, asTerm(amount, terms)];
          for (let p = 0; p < pixels; p++) to[p] += factor * from[p];
        }),
      );
    return transposed ? inMaps : inBins;
  }
  const forward: Product = async (signal, terms = 'value') => {
    const data = new Float64Array(rows);
    await sweep(terms, false, data, mixing ? mix(terms, false, new Float64Array(stokes * cells), signal) : signal);
    return data;
  };
  const adjoint: Product = async (data, terms = 'value') => {
    const signal = new Float64Array(stokes * cells);
    await sweep(terms, true, data, signal);
    return mixing ? mix(terms, true, signal, new Float64Array(columns)) : signal;
  };

  const { weights, sigma } = observation.noise;
  const inverseVariances = new Float64Array(rows).map((_, i) => (weights?.[i] ?? 1) / sigma ** 2);
  const weigh = inverseNoise(observation, inverseVariances.map(Math.sqrt));
  const project = (data: Float64Array): Promise<Float64Array> => adjoint(weigh(data));
  return {
    rows,
    columns,
    longestRow: stokes * mostTaps * (mixing ? maps : 1),
    row(row) {
      const peaks = detectors[Math.floor(row / samples)];
      const { hit, responses } = blockOf(observation, peaks, row, 1);
      return responses.flatMap((response, s) =>
        Array.from(hit).flatMap((pixel, entry) => {
          const { bin, peak, weight } = peaks[Math.floor(entry / taps)];
          return (mixing?.[bin].map((amount, map) => [map, amount]) ?? [[bin, 1]]).map(([map, amount]) => {
            const value = weight * amount * (response?.[entry] ?? 1);
            return { column: (s * maps + map) * pixels + pixel, value, bin, peak, weight };
          });
        }),
      );
    },
    forward,
    adjoint,
    inverseVariances,
    project,
    precision: async (signal) => project(await forward(signal)),
  };
}

function asTerm(factor: number, terms: Terms): number {
  return terms === 'value' ? factor : terms === 'bound' ? Math.abs(factor) : 1;
}

function tapCount({ interpolation }: Observation): number {
  return interpolation === 'bilinear' ? 4 : 1;
}

/** `N^-1`. With correlated noise, it holds two vectors of the data's length for each baseline. */
function inverseNoise(observation: Observation, inverseRms: Float64Array): (data: Float64Array) => Float64Array {
  const { noise, otherBeams = [], pointing } = observation;
  const stretches = noise.stretches ?? [0, ...otherBeams].map(() => ({ ...noise, length: pointing.length / 3 }));
  const filters = new Map<string, ReturnType<typeof circulant>>();
  const decorrelate = (white: Float64Array): Float64Array => {
    const result = white.slice();
    let first = 0;
    for (const { length, correlation } of stretches) {
      const own = result.subarray(first, (first += length));
      if (!correlation || own.every((value) => value === 0)) continue;
      const { knee, slope } = correlation;
      const key = [length, knee, slope].join();
      const filter =
        filters.get(key) ?? circulant(length, (cycles) => 1 / (1 + (knee / (Math.max(1, cycles) / length)) ** slope));
      filters.set(key, filter);
      own.set(filter(own));
    }
    return result;
  };
  const runs = runsOf(observation);
  const correlated = stretches.some(({ correlation }) => correlation);
  const withoutOffsets = correlated
    ? withoutFit(
        runs.map((run) => onRun(inverseRms, run)),
        decorrelate,
      )
    : (white: Float64Array): Float64Array => withoutRunFits(white, inverseRms, runs);
  return (data) => {
    const white = inverseRms.map((factor, i) => factor && factor * data[i]);
    const left = runs.length > 0 ? withoutOffsets(white) : white;
    return (correlated ? decorrelate(left) : left).map((value, i) => value * inverseRms[i]);
  };
}

function blockOf(observation: Observation, peaks: readonly Peak[], first: number, count: number): Block {
  const { nside, pointing, polarizationAngles, polarizationEfficiencies } = observation;
  const [directions, taps] = [peaks.map(directionOf), tapCount(observation)];
  const hit = new (12 * nside * nside <= 2 ** 16 ? Uint16Array : Uint32Array)(count * peaks.length * taps);
  const shares = taps > 1 ? new Float64Array(hit.length) : undefined;
  const ofQAndU = tabulate(polarizationAngles ? 2 : 0, () => new Float64Array(hit.length));
  for (let row = first, entry = 0; row < first + count; row++) {
    const attitude = attitudeAt(pointing, row % (pointing.length / 3));
    const toSky = carrierToSky(attitude);
    for (let k = 0; k < peaks.length; k++) {
      const factors =
        polarizationAngles &&
        stokesFactors(peaks[k], attitude, polarizationAngles[row], polarizationEfficiencies?.[row]);
      const place = toSky(directions[k]);
      const around = shares && tapsAt(nside, place, true);
      for (let j = 0; j < taps; j++, entry++) {
        const share = around ? (shares[entry] = around[j].share) : 1;
        hit[entry] = around ? around[j].pixel : locate(nside, place).pixel;
        for (let s = 0; factors && s < 2; s++) ofQAndU[s][entry] = share * factors[s + 1];
      }
    }
  }
  return { hit, responses: [shares, ...ofQAndU] };
}

/** Adds a block of `A s` to the data, or its transpose's product to the maps. */
function multiply(
  hit: Block['hit'],
  response: Float64Array | undefined,
  starts: Uint32Array,
  weights: Float64Array,
  data: Float64Array,
  maps: Float64Array,
  transposed: boolean,
): void {
  for (let t = 0, entry = 0; t < data.length; t++) {
    for (let k = 0; k < weights.length; k++, entry++) {
      const cell = starts[k] + hit[entry];
      const value = response ? weights[k] * response[entry] : weights[k];
      if (transposed) maps[cell] += value * data[t];
      else data[t] += value * maps[cell];
    }
  }
}
