import { polarizeBin } from './angles';
import { gather, scatter } from './many-sides';
import { gatherOne, scatterOne } from './one-side';
import { sweepPolarized } from './polarized';
import { Scan, Scratch } from './scan';
import { sparse, sparseOne, SparseRows } from './sparse';
import { setRotations, slotsOfBin } from './table';
import { gatherTwo, scatterTwo } from './two-sides';

/** More would read the tables and values less often, but crowd the maps out of the cache. I, Q and U go alone. */
const BINS_AT_ONCE: u32 = 2;

@unmanaged
class Two {
  pair!: v128;
}
@unmanaged
class Four extends Two {
  second!: v128;
}
@unmanaged
class Eight extends Four {
  third!: v128;
  fourth!: v128;
}

/**
 * One pass over the data, as ../system.ts writes it. Of `signal` and `sums`, either may be 0.
 * - Without `sums`, it sets the data to `A signal`.
 * - Without `signal`, it adds `A^T data` to the thread's own part of `sums`.
 * - With both, it adds `A^T W A signal`, and each detector's data are the diagonal of its `W`.
 */
@unmanaged
class Pass {
  /** f64 in a row of right sides: 1, 2, 4 or 8. */
  width: u32;
  /** 1 if a row holds twice as many f32 instead, which is for a width of 2 or more. */
  single: u32;
  signal: usize;
  sums: usize;
  /** In `signal`: the bins, and then those that the interpolation reads. */
  maps: u32;
  detectors: u32;

  /** The `Detector`s follow. A piece is one block of one detector: those of a block see much the same sky, and adjoin. */
  @inline detectorOf(piece: u32): Detector {
    return changetype<Detector>(
      changetype<usize>(this) + offsetof<Pass>() + offsetof<Detector>() * (piece % this.detectors),
    );
  }
}

@unmanaged
class Detector {
  scan: Scan;
  weights: usize;
  data: usize;
  /** u32 for each block: the address of its `SparseRows`. 0 for none. */
  correction: usize;
}

/** Works on one of `items` equal runs of pieces. */
export function sweep(item: u32, thread: u32, items: u32, pass: Pass): void {
  const pieces = <u64>pass.detectors * pass.detectorOf(0).scan.blocks;
  const first = <u32>((item * pieces) / items);
  const end = <u32>(((item + 1) * pieces) / items);
  if (pass.single) sweepIn<f32>(pass, first, end, thread);
  else sweepIn<f64>(pass, first, end, thread);
}

function sweepIn<Real>(pass: Pass, first: u32, end: u32, thread: u32): void {
  const scan = pass.detectorOf(0).scan;
  const scratch = scan.scratchOf(thread);
  const size = scan.blockSize;
  if (pass.signal) {
    for (let piece = first; piece < end; piece++)
      memory.fill(valuesOf(pass, scratch, first, piece), 0, 8 * pass.width * size);
    overRun<Real>(pass, scratch, first, end, pass.signal, true);
  }
  if (!pass.sums) return;
  for (let piece = first; pass.signal && piece < end; piece++) {
    const diagonal = pass.detectorOf(piece).data + 8 * size * (piece / pass.detectors);
    weigh<Real>(valuesOf(pass, scratch, first, piece), diagonal, size, pass.width);
  }
  overRun<Real>(pass, scratch, first, end, pass.sums + thread * pass.maps * mapBytes(scan, pass.width), false);
}

/** A piece's rows of right sides: in the data, or in the thread's scratch if the pass goes both ways. */
function valuesOf(pass: Pass, scratch: Scratch, first: u32, piece: u32): usize {
  const detector = pass.detectorOf(piece);
  const bytes = 8 * pass.width * detector.scan.blockSize;
  return pass.signal && pass.sums
    ? scratch.values + (piece - first) * bytes
    : detector.data + (piece / pass.detectors) * bytes;
}

/** A few bins at a time go through the whole run, so that their parts of the maps stay in the cache. */
function overRun<Real>(pass: Pass, scratch: Scratch, first: u32, end: u32, maps: usize, forward: bool): void {
  const width = pass.width;
  const bins = pass.detectorOf(0).scan.bins;
  const atOnce = pass.detectorOf(0).scan.polarizers ? 1 : BINS_AT_ONCE;
  // On the way back, a lone piece finds its table where the way there left it.
  const located = !forward && pass.signal != 0 && end == first + 1;
  let turned: i32 = -1;
  for (let firstBin: u32 = 0; firstBin < bins; firstBin += atOnce) {
    for (let piece = first; piece < end; piece++) {
      const detector = pass.detectorOf(piece);
      const scan = detector.scan;
      const block = piece / pass.detectors;
      const stored = block < scan.storedBlocks;
      const table = stored ? scan.tables + block * scan.tableBytes : scratch.table;
      const values = valuesOf(pass, scratch, first, piece);
      if (!stored && !located && turned != block) setRotations(scan, scratch, (turned = block));
      for (let bin = firstBin; bin < min(firstBin + atOnce, bins); bin++) {
        const map = maps + bin * mapBytes(scan, width);
        if (!stored && !located) slotsOfBin(scan, scratch, bin);
        if (scan.polarizers) polarizeBin<Real>(scan, scratch, block, bin, detector.weights, scratch.factors);
        if (scan.slotBytes == 2)
          dispatch<u16, Real>(scan, scratch, bin, table, detector.weights, width, map, values, forward);
        else dispatch<u32, Real>(scan, scratch, bin, table, detector.weights, width, map, values, forward);
      }
    }
  }
  for (let piece = first; piece < end && pass.detectorOf(piece).correction; piece++) {
    const rows = changetype<SparseRows>(load<u32>(pass.detectorOf(piece).correction + 4 * (piece / pass.detectors)));
    const values = valuesOf(pass, scratch, first, piece);
    const size = pass.detectorOf(piece).scan.blockSize;
    if (width == 1) sparseOne(rows, maps, values, size, forward);
    else if (width == 2) sparse<Two, Real>(rows, maps, values, size, forward);
    else if (width == 4) sparse<Four, Real>(rows, maps, values, size, forward);
    else sparse<Eight, Real>(rows, maps, values, size, forward);
  }
}

function mapBytes(scan: Scan, width: u32): u32 {
  return 8 * width * scan.slots * (scan.polarizers ? 3 : 1);
}

function weigh<Real>(values: usize, diagonal: usize, size: u32, width: u32): void {
  for (let t: u32 = 0; t < size; t++) {
    const weight = <Real>load<f64>(diagonal + 8 * t);
    for (const end = values + 8 * width; values < end; values += sizeof<Real>()) {
      store<Real>(values, weight == 0 ? 0 : weight * load<Real>(values));
    }
  }
}

function dispatch<Slot, Real>(
  scan: Scan,
  scratch: Scratch,
  bin: u32,
  table: usize,
  weights: usize,
  width: u32,
  map: usize,
  values: usize,
  forward: bool,
): void {
  const size = scan.blockSize;
  const first = scan.peakAt(bin);
  const peaks = scan.peakAt(bin + 1) - first;
  const slots = table + sizeof<Slot>() * first * size;
  const w = weights + 8 * first;
  if (scan.polarizers) {
    if (width == 2) sweepPolarized<Slot, Two, Real>(slots, scratch, peaks, map, values, size, forward);
    else if (width == 4) sweepPolarized<Slot, Four, Real>(slots, scratch, peaks, map, values, size, forward);
    else sweepPolarized<Slot, Eight, Real>(slots, scratch, peaks, map, values, size, forward);
  } else if (sizeof<Real>() == 8 && width == 1) {
    if (forward) gatherOne<Slot>(slots, w, peaks, map, values, size);
    else scatterOne<Slot>(slots, w, peaks, map, values, size);
  } else if (forward) {
    if (width == 2) gatherTwo<Slot, Real>(slots, w, peaks, map, values, size);
    else if (width == 4) gather<Slot, Four, Real>(slots, w, peaks, map, values, size);
    else gather<Slot, Eight, Real>(slots, w, peaks, map, values, size);
  } else {
    if (width == 2) scatterTwo<Slot, Real>(slots, w, peaks, map, values, size);
    else if (width == 4) scatter<Slot, Four, Real>(slots, w, peaks, map, values, size);
    else scatter<Slot, Eight, Real>(slots, w, peaks, map, values, size);
  }
}
