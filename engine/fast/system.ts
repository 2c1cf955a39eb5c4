// The matrices of an observation, applied by the kernels to vectors in the layout of `Cells`.
import { peakCount } from '../instrument/beam.js';
import { inverseNoise } from '../instrument/noise.js';
import { beamsOf, dimensionsOf, type Observation } from '../instrument/observation.js';
import type { Filter } from '../instrument/periodic-filter.js';
import { memoryLimit } from '../memory.js';
import { Cells } from './cells.js';
import { layOutPointing, MAX_WIDTH, type DetectorLayout, type PointingLayout } from './pointing.js';
import { ADDRESS_SPACE, type Workspace } from './workspace.js';

/** Bytes in the workspace for each time step (its angles), and for each data value (variance, angle and value). */
const [BYTES_PER_SAMPLE, BYTES_PER_ROW] = [24, 32];
/** Vectors that conjugate gradients holds for each right side. */
const SOLVER_VECTORS = 10;
/** Slots that a thread moves between layouts at a time. */
const TILE = 32;

export class FastSystem {
  readonly cells: Cells;
  /** `N^-1`. */
  readonly inverseNoise: Filter;
  /** The most right sides that fit in one pass. */
  readonly maxWidth: number;
  private readonly layout: PointingLayout;
  /** The polarized kernels work on pairs of right sides. */
  private readonly minWidth: number;
  /** Addresses: the solver's vectors, the same interleaved, each thread's sums, and sorted data. */
  private readonly at: Record<'vectors' | 'signal' | 'sums' | 'data', number>;
  private hitCounts: Float64Array | undefined;

  constructor(
    readonly workspace: Workspace,
    readonly observation: Observation,
    memoryBudget: number,
  ) {
    const dimensions = dimensionsOf(observation);
    const { samples, detectors, rows, stokes } = dimensions;
    const room = Math.min(ADDRESS_SPACE, memoryLimit());
    const tableBudget = Math.min(memoryBudget, 0.6 * (room - BYTES_PER_SAMPLE * samples - BYTES_PER_ROW * rows));
    this.layout = layOutPointing(workspace, observation, Math.max(0, tableBudget));
    this.cells = new Cells(dimensions, this.layout.pixelOfSlot);
    this.inverseNoise = inverseNoise(observation.noise, samples, detectors);

    const vectorBytes = 8 * this.cells.length;
    const dataBytes = 8 * detectors * this.layout.paddedSamples;
    const correlated = observation.noise.correlation !== undefined;
    const bytesPerSide = (2 + workspace.threads + SOLVER_VECTORS) * vectorBytes + (correlated ? dataBytes : 0);
    this.minWidth = stokes === 3 ? 2 : 1;
    let width = MAX_WIDTH;
    while (width > this.minWidth && width * bytesPerSide > 0.6 * (room - workspace.used)) width /= 2;
    this.maxWidth = width;
    this.at = {
      vectors: workspace.allocate(width * vectorBytes),
      signal: workspace.allocate(width * vectorBytes),
      sums: workspace.allocate(workspace.threads * width * vectorBytes),
      data: workspace.allocate((correlated ? width : this.minWidth) * dataBytes),
    };
  }

  /** `A s`. */
  forward(vector: Float64Array): Float64Array {
    this.sweepForward([vector], this.minWidth);
    return this.readData(0, this.minWidth);
  }

  /** `A^T d`. */
  adjoint(data: Float64Array, weights: 'weights' | 'counted' | 'squared' = 'weights'): Float64Array {
    this.writeData(data, 0, this.minWidth);
    return this.sweepBack(1, this.minWidth, (detector, i) => [detector[weights], 0, this.dataOf(i, this.minWidth)])[0];
  }

  /** `A^T N^-1 A s`, for at most `maxWidth` vectors. */
  precision(vectors: readonly Float64Array[]): Float64Array[] {
    const width = Math.max(this.minWidth, 2 ** Math.ceil(Math.log2(vectors.length)));
    if (!this.observation.noise.correlation) {
      this.spread(vectors, width);
      return this.sweepBack(vectors.length, width, (d) => [d.weights, this.at.signal, d.inverseVariance]);
    }
    this.sweepForward(vectors, width);
    vectors.forEach((_, side) => this.writeData(this.inverseNoise(this.readData(side, width)), side, width));
    return this.sweepBack(vectors.length, width, (detector, i) => [detector.weights, 0, this.dataOf(i, width)]);
  }

  /** How many peaks of unflagged samples fell in each cell. */
  hits(): Float64Array {
    return (this.hitCounts ??= this.tally('counted', (weight) => Number(weight !== 0)));
  }

  /** The same with each hit weighted as on the diagonal of `M^-1`, up to a factor. */
  coverage(): Float64Array {
    return this.tally('squared', (weight) => weight);
  }

  /** For each slot, the lower triangle of its diagonal block of `A^T N^-1 A`, for the white part of the noise. */
  pixelBlocks(): Float64Array {
    const { workspace } = this;
    const { slots, order } = this.cells;
    const length = (slots * order * (order + 1)) / 2;
    const piecesOffset = 8 * (length + slots);
    const threadBytes = piecesOffset + (16 + 8 * order) * Math.max(...beamsOf(this.observation).map(peakCount));
    const used = workspace.used;
    const room = workspace.allocate(workspace.threads * threadBytes);
    for (const { scan, weights, inverseVariance } of this.layout.detectors) {
      workspace.run(
        'addBlocks',
        this.layout.blocks,
        scan,
        weights,
        inverseVariance,
        room,
        threadBytes,
        8 * length,
        piecesOffset,
      );
    }
    const total = new Float64Array(length);
    for (let thread = 0; thread < workspace.threads; thread++) {
      const part = workspace.doubles(room + thread * threadBytes, length);
      for (let i = 0; i < length; i++) total[i] += part[i];
    }
    workspace.rewind(used);
    return total;
  }

  private tally(peakWeights: 'counted' | 'squared', sampleWeight: (weight: number) => number): Float64Array {
    const { rows, stokes } = this.cells.dimensions;
    const data = this.observation.noise.weights?.map(sampleWeight) ?? new Float64Array(rows).fill(1);
    const totals = this.adjoint(data, peakWeights);
    return stokes === 1 ? totals : totals.filter((_, i) => i % stokes === 0);
  }

  private spread(vectors: readonly Float64Array[], width: number): void {
    const { slots, length, dimensions } = this.cells;
    const staged = this.workspace.doubles(this.at.vectors, width * length);
    vectors.forEach((vector, side) => staged.set(vector, side * length));
    staged.fill(0, vectors.length * length);
    this.workspace.run(
      'spread',
      Math.ceil(slots / TILE),
      TILE,
      this.at.vectors,
      this.at.signal,
      slots,
      dimensions.bins,
      dimensions.stokes,
      width,
    );
  }

  private sweepForward(vectors: readonly Float64Array[], width: number): void {
    this.spread(vectors, width);
    this.layout.detectors.forEach(({ scan, weights }, i) => {
      this.workspace.run(
        'sweep',
        this.layout.blocks,
        scan,
        weights,
        width,
        this.at.signal,
        this.dataOf(i, width),
        0,
        0,
      );
    });
  }

  /** A pass that ends in `A^T`. See kernels/sweep.ts for the addresses that `inputs` gives. */
  private sweepBack(
    count: number,
    width: number,
    inputs: (detector: DetectorLayout, i: number) => [weights: number, signal: number, data: number],
  ): Float64Array[] {
    const { workspace, at } = this;
    const { slots, length, dimensions } = this.cells;
    const sumBytes = 8 * width * length;
    workspace.run('clear', workspace.threads, at.sums, sumBytes);
    this.layout.detectors.forEach((detector, i) => {
      const [weights, signal, data] = inputs(detector, i);
      workspace.run('sweep', this.layout.blocks, detector.scan, weights, width, signal, data, at.sums, sumBytes);
    });
    workspace.run(
      'collect',
      Math.ceil(slots / TILE),
      TILE,
      at.vectors,
      at.sums,
      slots,
      dimensions.bins,
      dimensions.stokes,
      width,
      workspace.threads,
    );
    return Array.from({ length: count }, (_, side) =>
      workspace.doubles(at.vectors + 8 * side * length, length).slice(),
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
