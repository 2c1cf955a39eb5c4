/**
 * One detector's pointing, as `layOutPointing` in ../pointing.ts writes it. Samples come in blocks, and those in quads.
 * A block's table is laid out [bin][quad][peak][4], and holds the slot (the number among the touched pixels) of each.
 */
@unmanaged
export class Scan {
  nside: u32;
  bins: u32;
  slots: u32;
  /** Samples in a block: a multiple of 4. */
  blockSize: u32;
  blocks: u32;
  /** Blocks before this one keep their table. The rest compute it whenever it is needed. */
  storedBlocks: u32;
  /** 2 or 4. */
  slotBytes: u32;
  /** u32 for each bin, and one more: where its peaks start. */
  firstPeak: usize;
  /** Nine f64 for each peak: its direction, its x axis and its y axis. */
  peaks: usize;
  /** Three f64 for each sample: theta, phi and psi. */
  angles: usize;
  /** The sky's north pole in the beam frame, laid out [pair of samples][x, y, z][2]. */
  poles: usize;
  /** The efficiency times cos and sin of twice the sample's angle, [pair][cos, sin][2]. 0 without polarization. */
  polarizers: usize;
  /** u32 for each pixel. */
  slotOfPixel: usize;
  tables: usize;
  /** Bytes of one block's table. */
  tableBytes: u32;
  /** u32 for each thread: the address of its `Scratch`. */
  scratch: usize;

  @inline peakAt(bin: u32): u32 {
    return load<u32>(this.firstPeak + 4 * bin);
  }

  @inline get entries(): u32 {
    return this.peakAt(this.bins) * this.blockSize;
  }

  @inline slotAt(table: usize, entry: u32): u32 {
    return this.slotBytes == 2 ? <u32>load<u16>(table + 2 * entry) : load<u32>(table + 4 * entry);
  }

  @inline setSlot(table: usize, entry: u32, slot: u32): void {
    if (this.slotBytes == 2) store<u16>(table + 2 * entry, slot);
    else store<u32>(table + 4 * entry, slot);
  }

  @inline scratchOf(thread: u32): Scratch {
    return changetype<Scratch>(load<u32>(this.scratch + 4 * thread));
  }
}

/** One thread's room to work on a block. */
@unmanaged
export class Scratch {
  /** Nine f64 for each sample, and for a spare quad after them. */
  rotations: usize;
  /** The same in f32, laid out [quad][9][4]. */
  roughRotations: usize;
  /** A `Quad` of pixel.ts for each four samples. */
  quads: usize;
  /** One f64 for each right side, and each sample of a run. */
  values: usize;
  table: usize;
  /** With polarization: the response to Q and to U, for each entry of a block. */
  factors: usize;
  /** And what angles.ts needs of each peak of a bin. */
  splats: usize;
}
