// Lays an observation out in a workspace, as kernels/scan.ts reads it, and finds the pixels that it touches.
import { InputError } from '../errors.js';
import { peakCount, peakDirection, peakTallies, type Beam, type Peak } from '../instrument/beam.js';
import { beamsOf, dimensionsOf, type Observation } from '../instrument/observation.js';
import { bytesPerEntry } from '../mapmaking/pointing.js';
import { peakAxis } from '../mapmaking/polarization.js';
import { percentDone, type Work } from '../pacing.js';
import { summed } from '../ranks.js';
import { range, sum } from '../vectors.js';
import { layOutCorrection, type Correction } from './interpolation.js';
import { sampleOrder } from './sample-order.js';
import type { Workspace } from './workspace.js';

/** The most right sides in one pass over all entries. */
export const MAX_WIDTH = 8;
const MAX_BLOCK_SIZE = 512;
const MAX_BLOCK_ENTRIES = 2 ** 21;
/** A run is long enough if it has this many samples for each slot: it then uses each row of the maps many times. */
const RUN_SAMPLES_PER_SLOT = 2;
const [MIN_RUN, MAX_RUN] = [48, 512];
/** Blocks that a thread prepares between two pauses. */
const PART = 16;
/** Where `Scan.slots` and `Scratch.values` stand. */
const [SLOTS_FIELD, VALUES_FIELD] = [2, 3];
/** `SPLATS` of kernels/angles.ts. */
const SPLAT_BYTES = 7 * 16;

/** Addresses in the workspace. */
export interface DetectorLayout {
  readonly scan: number;
  /** The weight of each peak. */
  readonly weights: number;
  /** Each peak's part of the tallies. */
  readonly hits: number;
  readonly squares: number;
  readonly samples: number;
  /** The inverse white-noise variance of each sorted sample. */
  readonly inverseVariance: number;
}

export interface PointingLayout {
  /** The time step of each sorted sample. */
  readonly order: Uint32Array;
  readonly blocks: number;
  /** The most blocks, of one detector or of several, that a thread can take at a time. */
  readonly longestRun: number;
  /** Samples for each detector, with those of zero weight that fill the last block. */
  readonly paddedSamples: number;
  readonly detectors: readonly DetectorLayout[];
  /** Whether some tables are computed again in each pass. */
  readonly streamed: boolean;
  /** The touched pixels, ascending. A pixel's place in this list is its slot. */
  readonly pixelOfSlot: Uint32Array;
  readonly correction?: Correction;
}

/** Keeps at most `tableBudget` bytes of pixel numbers. The rest are computed again in each pass. */
export function* layOutPointing(
  workspace: Workspace,
  observation: Observation,
  tableBudget: number,
): Work<PointingLayout> {
  const { nside, pointing, noise, polarizationAngles, polarizationEfficiencies } = observation;
  const { pixels, bins, samples } = dimensionsOf(observation);
  const beams = beamsOf(observation);
  requireFinite('pointing', pointing);
  requireFinite(
    'The beam',
    beams.flat(2).flatMap(({ x, y }) => [x, y]),
  );
  const mostPeaks = Math.max(1, ...beams.map(peakCount));
  const wanted = Math.min(MAX_BLOCK_SIZE, MAX_BLOCK_ENTRIES / mostPeaks, samples / (4 * workspace.threads));
  const blockSize = 4 * Math.max(1, Math.ceil(wanted / 4));
  const blocks = Math.ceil(samples / blockSize);
  const paddedSamples = blocks * blockSize;
  const bytesPerPeak = blockSize * bytesPerEntry(nside);
  // A lone peak reads too little of the maps for sorting to pay.
  const order = mostPeaks > 1 ? sampleOrder(pointing, blockSize) : new Uint32Array(samples).map((_, t) => t);
  const [reached, before] = [new Uint8Array(pixels), workspace.used];
  for (const { weights } of observation.outside ?? [])
    weights.forEach((weight, i) => (reached[i % pixels] ||= Math.sign(weight)));
  const correction = yield* layOutCorrection(workspace, observation, { order, blockSize }, reached);
  const storedBlocks = Math.min(
    blocks,
    Math.floor(
      Math.max(0, tableBudget - (workspace.used - before)) / Math.max(1, bytesPerPeak * sum(beams.map(peakCount))),
    ),
  );

  const angles = workspace.allocate(24 * paddedSamples);
  const slotOfPixel = workspace.allocate(4 * pixels);
  sortAngles(pointing, order, workspace.doubles(angles, 3 * paddedSamples));
  const scratches = range(workspace.threads).map(() => {
    const sizes = [72, 36, 28, 0].map((bytes) => bytes * (blockSize + 4));
    const forEachPeak = [bytesPerPeak, ...(polarizationAngles ? [16 * blockSize, SPLAT_BYTES] : [0, 0])];
    return workspace.storeWords(
      [...sizes, ...forEachPeak.map((bytes) => bytes * mostPeaks)].map((bytes) => workspace.allocate(bytes)),
    );
  });
  const scratch = workspace.storeWords(scratches);
  const storeSorted = (valueAt: (t: number) => number): number => {
    const address = workspace.allocate(8 * paddedSamples);
    const sorted = workspace.doubles(address, samples);
    for (let i = 0; i < samples; i++) sorted[i] = valueAt(order[i]);
    return address;
  };
  /** Some values for each time step, with each two sorted samples side by side. `write` sets `at`, `at + 2`, ... */
  const storePairs = (count: number, write: (t: number, pairs: Float64Array, at: number) => void): number => {
    const address = workspace.allocate(8 * count * paddedSamples);
    const pairs = workspace.doubles(address, count * paddedSamples);
    for (let i = 0; i < paddedSamples; i++) write(order[Math.min(i, samples - 1)], pairs, count * (i & ~1) + (i & 1));
    return address;
  };
  const poles = polarizationAngles
    ? storePairs(3, (t, pairs, at) => {
        const sine = Math.sin(pointing[3 * t]);
        pairs[at] = -sine * Math.cos(pointing[3 * t + 2]);
        pairs[at + 2] = sine * Math.sin(pointing[3 * t + 2]);
        pairs[at + 4] = Math.cos(pointing[3 * t]);
      })
    : 0;

  const layOut = (beam: Beam, detector: number): DetectorLayout => {
    const peaks = beam.flatMap(foursFirst);
    const tableBytes = bytesPerPeak * peaks.length;
    const row = detector * samples;
    const scan = {
      nside,
      bins,
      slots: pixels,
      blockSize,
      blocks,
      storedBlocks,
      slotBytes: bytesPerEntry(nside),
      firstPeak: workspace.storeWords(firstPeaks(beam)),
      peaks: workspace.storeDoubles(
        peaks.flatMap((peak) => [
          ...peakDirection(peak),
          ...peakAxis(peak),
          ...peakAxis({ ...peak, angle: (peak.angle ?? 0) + Math.PI / 2 }),
        ]),
      ),
      angles,
      poles,
      polarizers: polarizationAngles
        ? storePairs(2, (t, pairs, at) => {
            const efficiency = polarizationEfficiencies?.[row + t] ?? 1;
            pairs[at] = efficiency * Math.cos(2 * polarizationAngles[row + t]);
            pairs[at + 2] = efficiency * Math.sin(2 * polarizationAngles[row + t]);
          })
        : 0,
      slotOfPixel,
      tables: workspace.allocate(storedBlocks * tableBytes),
      tableBytes,
      scratch,
    };
    return {
      scan: workspace.storeWords(Object.values(scan)),
      weights: workspace.storeDoubles(peaks.map((peak) => peak.weight)),
      hits: workspace.storeDoubles(peakTallies(beam.map(foursFirst), 'hits').flat()),
      squares: workspace.storeDoubles(peakTallies(beam.map(foursFirst), 'squares').flat()),
      samples: workspace.storeDoubles(peakTallies(beam.map(foursFirst), 'samples').flat()),
      inverseVariance: storeSorted((t) => (noise.weights?.[row + t] ?? 1) / noise.sigma ** 2),
    };
  };
  const detectors = [];
  for (const [i, beam] of beams.entries()) {
    detectors.push(layOut(beam, i));
    yield percentDone('Sorting the samples', i, beams.length);
  }
  const pixelOfSlot = yield* numberSlots(workspace, observation, detectors, blocks, slotOfPixel, reached);
  correction?.relabel(workspace.words(slotOfPixel, pixels), pixelOfSlot.length);
  const streamed = storedBlocks < blocks;
  const longestRun = Math.min(
    Math.max(MIN_RUN, Math.min(MAX_RUN, Math.ceil((RUN_SAMPLES_PER_SLOT * pixelOfSlot.length) / blockSize))),
    Math.ceil((beams.length * blocks) / workspace.threads) || 1,
    // A run computes its rotations again for each bin, which pays only if many detectors share them.
    !streamed ? Infinity : beams.length >= 2 * bins ? beams.length : 1,
  );
  for (const own of scratches) {
    const values = workspace.allocate(8 * MAX_WIDTH * longestRun * blockSize);
    workspace.words(own, VALUES_FIELD + 1)[VALUES_FIELD] = values;
  }
  return { order, blocks, longestRun, paddedSamples, detectors, streamed, pixelOfSlot, correction };
}

/** Goes through the blocks of each detector, so few at a time that a signal is soon heard. */
export function* inParts(
  what: string,
  { threads }: Workspace,
  detectors: readonly DetectorLayout[],
  blocks: number,
  run: (detector: DetectorLayout, first: number, count: number) => void,
): Work<void> {
  for (const [i, detector] of detectors.entries()) {
    for (let first = 0; first < blocks; first += PART * threads) {
      run(detector, first, Math.min(PART * threads, blocks - first));
      yield percentDone(what, i * blocks + first, detectors.length * blocks);
    }
  }
}

/** The kernels do not check their addresses, so every direction must have a pixel. */
function requireFinite(what: string, angles: ArrayLike<number>): void {
  for (let i = 0; i < angles.length; i++) {
    if (!Number.isFinite(angles[i]))
      throw new InputError(`${what} holds the angle ${angles[i]}, but all must be finite.`);
  }
}

/** The padding repeats the last sample, so that it touches no further pixel. */
function sortAngles(pointing: Float64Array, order: Uint32Array, sorted: Float64Array): void {
  for (let i = 0; 3 * i < sorted.length; i++) {
    const t = order[Math.min(i, order.length - 1)];
    for (let j = 0; j < 3; j++) sorted[3 * i + j] = pointing[3 * t + j];
  }
}

/** The peaks of a bin, starting with as many sets of four equal weights as there are. Sorting keeps rings together. */
function foursFirst(peaks: readonly Peak[]): Peak[] {
  const fours: Peak[] = [];
  const waiting = new Map<number, Peak[]>();
  for (const peak of peaks.toSorted((a, b) => a.weight - b.weight)) {
    const equals = [...(waiting.get(peak.weight) ?? []), peak];
    if (equals.length === 4) fours.push(...equals.splice(0));
    waiting.set(peak.weight, equals);
  }
  return [...fours, ...[...waiting.values()].flat()];
}

function firstPeaks(beam: Beam): number[] {
  const starts = [0];
  beam.forEach((peaks, f) => starts.push(starts[f] + peaks.length));
  return starts;
}

/** Fills the tables with pixels, numbers those and the ones already `reached`, and puts those numbers in their place. */
function* numberSlots(
  workspace: Workspace,
  observation: Observation,
  detectors: readonly DetectorLayout[],
  blocks: number,
  slotOfPixel: number,
  reached: Uint8Array,
): Work<Uint32Array> {
  const [used, pixels] = [workspace.used, reached.length];
  const marks = workspace.allocate(pixels);
  workspace.bytes(marks, pixels).set(reached);
  yield* inParts('Finding the pixels', workspace, detectors, blocks, ({ scan }, first, count) => {
    workspace.run('survey', count, first, scan, marks);
  });
  const [touched, slotOf] = [
    summed(observation, new Float64Array(workspace.bytes(marks, pixels))),
    workspace.words(slotOfPixel, pixels),
  ];
  const pixelOfSlot: number[] = [];
  for (let pixel = 0; pixel < pixels; pixel++) if (touched[pixel]) slotOf[pixel] = pixelOfSlot.push(pixel) - 1;
  workspace.rewind(used);
  if (pixelOfSlot.length < pixels) {
    for (const { scan } of detectors) {
      workspace.words(scan, SLOTS_FIELD + 1)[SLOTS_FIELD] = pixelOfSlot.length;
      workspace.run('relabel', blocks, scan);
      yield 'Numbering the pixels';
    }
  }
  return Uint32Array.from(pixelOfSlot);
}
