// The matrices A and N of an observation of any size, applied a block of samples at a time.
import { setImmediate } from 'node:timers/promises';
import type { Peak } from '../engine/instrument/beam.js';
import type { Observation } from '../engine/instrument/observation.js';
import { tabulate } from './arrays.js';
import { circulant } from './circulant.js';
import { stokesFactors } from './dense-system.js';
import { attitudeAt, carrierToSky, directionOf } from './geometry.js';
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

/** Some samples of one detector: for each, the pixel under every peak, and its response to Q and to U. */
interface Block {
  readonly hit: Uint16Array | Uint32Array;
  readonly responses: readonly Float64Array[];
}

const ENTRIES_PER_BLOCK = 2 ** 18;
/** Blocks past this many bytes are computed again in each pass. */
const KEPT_BYTES = 1.5e9;

export function streamingSystem(observation: Observation, keptBytes = KEPT_BYTES): StreamingSystem {
  const { nside, beam, otherBeams = [], pointing, noise, polarizationAngles } = observation;
  const [pixels, samples, stokes] = [12 * nside * nside, pointing.length / 3, polarizationAngles ? 3 : 1];
  const cells = beam.length * pixels;
  const detectors = [beam, ...otherBeams].map((bins) =>
    bins.flatMap((peaks, bin) => peaks.map((peak, k) => ({ ...peak, bin, peak: k }))),
  );
  const [rows, columns] = [detectors.length * samples, stokes * cells];
  const mostPeaks = Math.max(1, ...detectors.map(({ length }) => length));
  const blockSize = Math.ceil(ENTRIES_PER_BLOCK / mostPeaks);
  const kept = new Map<number, Block>();
  let room = keptBytes;

  async function sweep(terms: Terms, transposed: boolean, data: Float64Array, signal: Float64Array): Promise<void> {
    for (const [detector, peaks] of detectors.entries()) {
      const weights = Float64Array.from(peaks, ({ weight }) =>
        terms === 'value' ? weight : terms === 'bound' ? Math.abs(weight) : 1,
      );
      const starts = Uint32Array.from(peaks, ({ bin }) => bin * pixels);
      for (let t = 0; t < samples; t += blockSize) {
        const [first, count] = [detector * samples + t, Math.min(blockSize, samples - t)];
        const block = kept.get(first) ?? blockOf(observation, peaks, first, count);
        const bytes = block.hit.byteLength + 8 * block.responses.length * block.hit.length;
        if (!kept.has(first) && bytes <= room) {
          kept.set(first, block);
          room -= bytes;
        }
        for (let s = 0; s < stokes; s++) {
          const response = s > 0 && terms === 'value' ? block.responses[s - 1] : undefined;
          const [series, maps] = [data.subarray(first, first + count), signal.subarray(s * cells)];
          multiply(block.hit, response, starts, weights, series, maps, transposed);
        }
        await setImmediate();
      }
    }
  }
  const forward: Product = async (signal, terms = 'value') => {
    const data = new Float64Array(rows);
    await sweep(terms, false, data, signal);
    return data;
  };
  const adjoint: Product = async (data, terms = 'value') => {
    const signal = new Float64Array(columns);
    await sweep(terms, true, data, signal);
    return signal;
  };

  const inverseVariances = new Float64Array(rows).map((_, i) => (noise.weights?.[i] ?? 1) / noise.sigma ** 2);
  const inverseRms = inverseVariances.map(Math.sqrt);
  const stretches = noise.stretches ?? detectors.map(() => ({ length: samples, correlation: noise.correlation }));
  const filters = new Map<string, ReturnType<typeof circulant>>();
  const project = (data: Float64Array): Promise<Float64Array> => {
    const white = inverseRms.map((factor, i) => factor && factor * data[i]);
    let first = 0;
    for (const { length, correlation } of stretches) {
      const own = white.subarray(first, (first += length));
      if (!correlation) continue;
      const { knee, slope } = correlation;
      const key = [length, knee, slope].join();
      const filter =
        filters.get(key) ?? circulant(length, (cycles) => 1 / (1 + (knee / (Math.max(1, cycles) / length)) ** slope));
      filters.set(key, filter);
      own.set(filter(own));
    }
    return adjoint(white.map((value, i) => value * inverseRms[i]));
  };
  return {
    rows,
    columns,
    longestRow: stokes * mostPeaks,
    row(row) {
      const peaks = detectors[Math.floor(row / samples)];
      const { hit, responses } = blockOf(observation, peaks, row, 1);
      return tabulate(stokes, (s) =>
        peaks.map(({ bin, peak, weight }, k) => {
          const value = s === 0 ? weight : weight * responses[s - 1][k];
          return { column: s * cells + bin * pixels + hit[k], value, bin, peak, weight };
        }),
      ).flat();
    },
    forward,
    adjoint,
    inverseVariances,
    project,
    precision: async (signal) => project(await forward(signal)),
  };
}

function blockOf(observation: Observation, peaks: readonly Peak[], first: number, count: number): Block {
  const { nside, pointing, polarizationAngles } = observation;
  const directions = peaks.map(directionOf);
  const hit = new (12 * nside * nside <= 2 ** 16 ? Uint16Array : Uint32Array)(count * peaks.length);
  const responses = tabulate(polarizationAngles ? 2 : 0, () => new Float64Array(hit.length));
  for (let row = first, entry = 0; row < first + count; row++) {
    const attitude = attitudeAt(pointing, row % (pointing.length / 3));
    const toSky = carrierToSky(attitude);
    for (let k = 0; k < peaks.length; k++, entry++) {
      hit[entry] = locate(nside, toSky(directions[k])).pixel;
      if (polarizationAngles)
        [, responses[0][entry], responses[1][entry]] = stokesFactors(
          peaks[k],
          attitude,
          polarizationAngles[row],
          observation.polarizationEfficiencies?.[row],
        );
    }
  }
  return { hit, responses };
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
