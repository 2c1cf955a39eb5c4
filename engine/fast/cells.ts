import type { Dimensions } from '../instrument/observation.js';

const TILE = 128;

/** The solver's vectors hold only the touched pixels, laid out [slot][bin][stokes]. A cell is one bin of one slot. */
export class Cells {
  readonly slots: number;
  /** Values in one slot. */
  readonly order: number;
  /** Values in a vector. */
  readonly length: number;

  constructor(
    readonly dimensions: Dimensions,
    readonly pixelOfSlot: Uint32Array,
  ) {
    this.slots = pixelOfSlot.length;
    this.order = dimensions.bins * dimensions.stokes;
    this.length = this.slots * this.order;
  }

  /** The touched part of a signal. */
  pack(signal: Float64Array, vector: Float64Array = new Float64Array(this.length)): Float64Array {
    const { order, pixelOfSlot } = this;
    this.inTiles((i, map, from, to) => {
      for (let slot = from; slot < to; slot++) vector[slot * order + i] = signal[map + pixelOfSlot[slot]];
    });
    return vector;
  }

  /** The signal that is zero in every other pixel. */
  unpack(vector: Float64Array): Float64Array {
    const { order, pixelOfSlot } = this;
    const signal = new Float64Array(order * this.dimensions.pixels);
    this.inTiles((i, map, from, to) => {
      for (let slot = from; slot < to; slot++) signal[map + pixelOfSlot[slot]] = vector[slot * order + i];
    });
    return signal;
  }

  /** Visits each place in a slot, with the start of its map in a signal, for so few slots that they stay in the cache. */
  private inTiles(visit: (inSlot: number, map: number, from: number, to: number) => void): void {
    const { bins, stokes, pixels } = this.dimensions;
    for (let from = 0; from < this.slots; from += TILE) {
      const to = Math.min(this.slots, from + TILE);
      for (let i = 0; i < this.order; i++) visit(i, ((i % stokes) * bins + Math.floor(i / stokes)) * pixels, from, to);
    }
  }
}
