// The matrices of an observation, applied by the kernels to vectors in the layout of `Cells`.
import { sampleTally, type Tally } from '../instrument/beam.js';
import { dimensionsOf, type Observation } from '../instrument/observation.js';
import { streamsOf } from '../instrument/streams.js';
import type { Destriper } from '../mapmaking/destriping.js';
import type { Operator } from '../mapmaking/operator.js';
import { outsideSystem } from '../mapmaking/outside.js';
import { reachedCells, reachProbe } from '../mapmaking/reach.js';
import { destriperOf, weightingOf } from '../mapmaking/weighting.js';
import { memoryLimit } from '../memory.js';
import type { Work } from '../pacing.js';
import { everywhere, gathered, summed } from '../ranks.js';
import { add, chunks, split, sum } from '../vectors.js';
import { Cells } from './cells.js';
import { filterBytes, sortedDestriper, sortedFilter, type SortedFilter } from './noise-filter.js';
import { addTerms, outsideTerms, withParts, type PixelTerm } from './pixel-terms.js';
import { layOutPointing, MAX_WIDTH, type PointingLayout } from './pointing.js';
import { ADDRESS_SPACE, type Workspace } from './workspace.js';

/** Bytes in the workspace for each time step (its angles), and for each data value (variance, angle and value). */
const [BYTES_PER_SAMPLE, BYTES_PER_ROW] = [48, 40];
/** Vectors that conjugate gradients holds for each right side. */
const SOLVER_VECTORS = 8;
/** Slots that a thread moves between layouts at a time. */
const TILE = 32;

type PeakWeights = 'weights' | Tally;
/** 1 for single precision. */
type Single = 0 | 1;

export class FastSystem {
  readonly cells: Cells;
  /** `N^-1`, with any baselines taken out. */
  readonly weighting: Operator;
  readonly destriper?: Destriper;
  readonly outside: readonly PixelTerm[];
  /** The most right sides that fit in one pass. In single precision twice as many do. */
  readonly maxWidth: number;
  /** The fewest right sides for which `roughPrecision` is quicker than `precision`. */
  readonly fewestRough: number;
  /** With interpolation, outside maps tie a pixel to its neighbors, and `outside` only stands in for this. */
  private readonly acrossPixels: Operator | undefined;
  /** The kernels for polarization and correlated noise work on pairs of right sides. */
  private readonly minWidth: number;
  /** Addresses: `Arrays` of kernels/interleave.ts, the three arrays that it names, sorted data, and the sweep's `Pass`. */
  private readonly at: Record<'arrays' | 'vectors' | 'signal' | 'sums' | 'data' | 'pass', number>;
  /** Whether the weighting is a diagonal, which a sweep applies on its way. */
  readonly isDiagonal: boolean;
  /** Absent where no kernel applies the weighting. */
  private readonly filter: SortedFilter | undefined;
  /** For each detector, the address of its list of the interpolation's blocks, or 0. */
  private readonly corrections: number[];
  /** A sweep's maps are the bins, and then the interpolation's parts. */
  private readonly maps: ReturnType<typeof withParts> & { count: number; length: number };
  private readonly tallies: Partial<Record<Tally, Float64Array>> = {};
  private reachedCells: Float64Array | undefined;
  private slotCoverage: Float64Array | undefined;

  static *of(workspace: Workspace, observation: Observation, memoryBudget: number): Work<FastSystem> {
    const { samples, rows } = dimensionsOf(observation);
    const free = Math.min(ADDRESS_SPACE, memoryLimit()) - BYTES_PER_SAMPLE * samples - BYTES_PER_ROW * rows;
    const layout = yield* layOutPointing(workspace, observation, Math.max(0, Math.min(memoryBudget, 0.6 * free)));
    return new FastSystem(workspace, observation, layout, memoryBudget);
  }

  private constructor(
    readonly workspace: Workspace,
    readonly observation: Observation,
    readonly layout: PointingLayout,
    memoryBudget: number,
  ) {
    const dimensions = dimensionsOf(observation);
    const { samples, detectors, bins, stokes } = dimensions;
    const room = Math.min(ADDRESS_SPACE, memoryLimit());
    this.cells = new Cells(dimensions, this.layout.pixelOfSlot);
    const destriper = (this.destriper = destriperOf(observation));
    this.weighting = destriper?.weighting ?? weightingOf(streamsOf(observation));
    const { correlation, stretches } = observation.noise;
    const correlated = !everywhere(observation, (correlation ?? stretches) === undefined);
    const fits = filterBytes(samples, workspace.threads) <= Math.min(memoryBudget, (room - workspace.used) / 2);
    this.isDiagonal = !correlated && !destriper;
    if (destriper) this.filter = correlated ? undefined : sortedDestriper(workspace, layout, destriper.templates);
    else this.filter = correlation && samples > 0 && fits ? sortedFilter(workspace, layout, correlation) : undefined;

    this.outside = outsideTerms(observation, this.cells);
    this.acrossPixels = layout.correction && outsideSystem(observation)?.precision;
    const { parts = [], blocks } = layout.correction ?? {};
    this.corrections = layout.detectors.map((_, i) => (blocks ? workspace.storeWords(blocks[i]) : 0));
    const count = bins + parts.length;
    this.maps = { ...withParts(this.cells, parts), count, length: count * stokes * this.cells.slots };

    const vectorBytes = 8 * this.maps.length;
    const dataBytes = 8 * detectors * this.layout.paddedSamples;
    const bytesPerSide = (3 + workspace.threads) * vectorBytes + (this.isDiagonal ? 0 : dataBytes);
    this.minWidth = stokes === 3 || correlated ? 2 : 1;
    let width = MAX_WIDTH;
    // The solver's own vectors are outside the workspace. Half of what is free there is left to the preconditioner.
    const widest = Math.min(
      (0.5 * (room - workspace.used)) / bytesPerSide,
      (0.6 * (memoryLimit() - workspace.used)) / (bytesPerSide + 2 * SOLVER_VECTORS * vectorBytes),
    );
    while (width > this.minWidth && width > widest) width /= 2;
    this.maxWidth = Math.min(...gathered(observation, width));
    // Half of a polarized pass goes into the angles, which all sides share.
    this.fewestRough =
      (correlated && !everywhere(observation, this.filter !== undefined)) || this.maxWidth === 1
        ? Infinity
        : stokes > 1 && bins > 1
          ? 1
          : 3;
    const [vectors, signal, sums] = [2 * width, width, workspace.threads * width].map((count) =>
      workspace.allocate(count * vectorBytes),
    );
    const arrays = workspace.storeWords([
      TILE,
      this.cells.slots,
      count,
      stokes,
      workspace.threads,
      vectors,
      signal,
      sums,
    ]);
    const data = workspace.allocate((this.isDiagonal ? this.minWidth : width) * dataBytes);
    this.at = { arrays, vectors, signal, sums, data, pass: workspace.allocate(4 * (6 + 4 * detectors)) };
  }

  /** `A s`. */
  forward(vector: Float64Array): Float64Array {
    this.spread([vector], this.minWidth, 0);
    this.sweep('weights', this.minWidth, 0, this.at.signal, 0);
    return this.readData(0, this.minWidth);
  }

  /** `A^T d`. */
  adjoint(data: Float64Array, weights: PeakWeights = 'weights'): Float64Array {
    this.writeData(data, 0, this.minWidth);
    this.sweep(weights, this.minWidth, 0, 0, this.at.sums);
    return this.collect(1, this.minWidth, 0)[0];
  }

  /** `A^T N^-1 A s`, for at most `2 maxWidth` vectors. */
  precision(vectors: readonly Float64Array[]): Float64Array[] {
    return chunks(vectors, this.maxWidth).flatMap((some) =>
      this.applied(some, Math.max(this.minWidth, 2 ** Math.ceil(Math.log2(some.length))), 0),
    );
  }

  /** The same in single precision, where that is quicker, for at most `2 maxWidth` vectors. */
  roughPrecision(vectors: readonly Float64Array[]): Float64Array[] {
    if (vectors.length < this.fewestRough) return this.precision(vectors);
    return this.applied(vectors, Math.max(2, 2 ** Math.ceil(Math.log2(vectors.length)) / 2), 1);
  }

  /** Whether so many bytes fit in the workspace beside those `used`, on every rank. */
  fits(bytes: number, used = this.workspace.used): boolean {
    return everywhere(this.observation, bytes < Math.min(ADDRESS_SPACE, memoryLimit()) - used);
  }

  /** A sum for each cell. */
  tally(of: Tally): Float64Array {
    if (this.tallies[of]) return this.tallies[of];
    const { rows, stokes } = this.cells.dimensions;
    const weights = this.observation.noise.weights ?? new Float64Array(rows).fill(1);
    const totals = this.adjoint(
      weights.map((weight) => sampleTally(weight, of)),
      of,
    );
    return (this.tallies[of] = totals.filter((_, i) => i % stokes === 0));
  }

  /** For each cell, not zero if any data see it. */
  reached(): Float64Array {
    if (this.reachedCells) return this.reachedCells;
    const [{ cells, observation }, probe] = [this, reachProbe(this.observation)];
    const ofI = new Cells({ ...cells.dimensions, stokes: 1 }, cells.pixelOfSlot);
    const probed = probe && cells.unpack(this.adjoint(probe));
    return (this.reachedCells = ofI.pack(reachedCells(observation, ofI.unpack(this.tally('hits')), probed)));
  }

  /** For each slot, the sum over bins of the diagonal of `M^-1` for intensity, times `sigma^2`. Peaks count singly. */
  coverage(): Float64Array {
    return (this.slotCoverage ??= Float64Array.from(split(this.tally('squares'), this.cells.slots), sum));
  }

  private applied(vectors: readonly Float64Array[], width: number, single: Single): Float64Array[] {
    const { signal, sums, data } = this.at;
    this.spread(vectors, width, single);
    if (!this.isDiagonal) {
      this.sweep('weights', width, single, signal, 0);
      if (this.filter) this.filter(data, width, single);
      else vectors.forEach((_, side) => this.writeData(this.weighting.apply(this.readData(side, width)), side, width));
      this.sweep('weights', width, single, 0, sums);
    } else this.sweep('weights', width, single, signal, sums);
    const products = this.collect(vectors.length, width, single);
    const { cells, acrossPixels } = this;
    if (acrossPixels)
      return products.map((own, side) => add(own, cells.pack(acrossPixels.apply(cells.unpack(vectors[side])))));
    products.forEach((product, side) => addTerms(cells, this.outside, vectors[side], product));
    return products;
  }

  /** Wide rows go through runs of blocks, the same number on each thread. Narrow ones stay in the cache anyway. */
  private sweep(weights: PeakWeights, width: number, single: Single, signal: number, sums: number): void {
    const { workspace, layout, at } = this;
    const { detectors, blocks, longestRun } = layout;
    const each = detectors.flatMap((own, i) => [
      own.scan,
      own[weights],
      signal && sums ? own.inverseVariance : this.dataOf(i, width),
      weights === 'weights' ? this.corrections[i] : 0,
    ]);
    const pass = [width, single, signal, sums, this.maps.count, detectors.length, ...each];
    workspace.words(at.pass, pass.length).set(pass);
    const pieces = detectors.length * blocks;
    const run = width * this.cells.dimensions.stokes > 2 ? longestRun : 1;
    const items = Math.min(pieces, workspace.threads * Math.ceil(pieces / (run * workspace.threads)));
    if (sums) workspace.run('clear', workspace.threads, at.arrays, width);
    workspace.run('sweep', items, items, at.pass);
  }

  private spread(vectors: readonly Float64Array[], width: number, single: Single): void {
    const [{ slots }, { length, extend }] = [this.cells, this.maps];
    const staged = this.workspace.doubles(this.at.vectors, (1 + single) * width * length);
    vectors.forEach((given, side) => staged.set(extend(given), side * length));
    staged.fill(0, vectors.length * length);
    this.workspace.run('spread', Math.ceil(slots / TILE), this.at.arrays, width, single);
  }

  private collect(count: number, width: number, single: Single): Float64Array[] {
    const [{ slots }, { length, reduce }] = [this.cells, this.maps];
    this.workspace.run('collect', Math.ceil(slots / TILE), this.at.arrays, width, single);
    return split(summed(this.observation, this.workspace.doubles(this.at.vectors, count * length)), count).map(
      (vector) => reduce(vector.slice()),
    );
  }

  private dataOf(detector: number, width: number): number {
    return this.at.data + 8 * width * detector * this.layout.paddedSamples;
  }

  private readData(side: number, width: number): Float64Array {
    const { samples, detectors, rows } = this.cells.dimensions;
    const { order } = this.layout;
    const data = new Float64Array(rows);
    for (let detector = 0; detector < detectors; detector++) {
      const sorted = this.workspace.doubles(this.dataOf(detector, width), width * samples);
      for (let i = 0; i < samples; i++) data[detector * samples + order[i]] = sorted[i * width + side];
    }
    return data;
  }

  private writeData(data: Float64Array, side: number, width: number): void {
    const { samples, detectors } = this.cells.dimensions;
    const { order, paddedSamples } = this.layout;
    for (let detector = 0; detector < detectors; detector++) {
      const sorted = this.workspace.doubles(this.dataOf(detector, width), width * paddedSamples);
      for (let i = 0; i < samples; i++) sorted[i * width + side] = data[detector * samples + order[i]];
      sorted.fill(0, width * samples);
    }
  }
}
