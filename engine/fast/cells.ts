import type { Dimensions } from '../instrument/observation.js';

/** The solver's vectors hold only the touched pixels, laid out [slot][bin][stokes]. A cell is one bin of one slot. */
export class Cells {
  readonly slots: number;
  /** Values in one slot. */
  readonly order: number;
  /** Values in a vector. */
  readonly length: number;
  /** -1 for a pixel that is not touched. */
  readonly slotOfPixel: Int32Array;

  constructor(
    readonly dimensions: Dimensions,
    readonly pixelOfSlot: Uint32Array,
  ) {
    this.slots = pixelOfSlot.length;
    this.order = dimensions.bins * dimensions.stokes;
    this.length = this.slots * this.order;
    this.slotOfPixel = new Int32Array(dimensions.pixels).fill(-1);
    pixelOfSlot.forEach((pixel, slot) => (this.slotOfPixel[pixel] = slot));
  }

  /** The touched part of a signal. */
  pack(signal: Float64Array): Float64Array {
    const { order, slots, pixelOfSlot } = this;
    const vector = new Float64Array(this.length);
    for (let i = 0; i < order; i++) {
      for (let slot = 0, map = this.mapOf(i); slot < slots; slot++)
        vector[slot * order + i] = signal[map + pixelOfSlot[slot]];
    }
    return vector;
  }

  /** The signal that is zero in every other pixel. */
  unpack(vector: Float64Array): Float64Array {
    const { order, slots, pixelOfSlot } = this;
    const signal = new Float64Array(order * this.dimensions.pixels);
    for (let i = 0; i < order; i++) {
      for (let slot = 0, map = this.mapOf(i); slot < slots; slot++)
        signal[map + pixelOfSlot[slot]] = vector[slot * order + i];
    }
    return signal;
  }

  /** Where the map starts, in a signal, that a place in a slot belongs to. */
  private mapOf(inSlot: number): number {
    const { bins, stokes, pixels } = this.dimensions;
    return ((inSlot % stokes) * bins + Math.floor(inSlot / stokes)) * pixels;
  }
}
