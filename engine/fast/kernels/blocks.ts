// The diagonal blocks of `A^T W A`: for each slot, the lower triangle of a matrix over [bin][stokes].
import { factorAt, polarizeBin, TO_SINE } from './angles';
import { Scan } from './scan';
import { tableOf } from './table';

/** One sample's row of `A` within one slot. `order` f64 follow it, of which only `start` to `end` are not zero. */
@unmanaged
class Piece {
  slot: u32;
  start: u32;
  end: u32;
  padding: u32;
}

/**
 * Adds to the thread's own `threadBytes` of `room`, which starts zeroed. That holds the triangles, then at `lookupOffset`
 * a u32 for each slot, and as much padding, then a `Piece` for each peak.
 */
export function addBlocks(
  item: u32,
  thread: u32,
  first: u32,
  scan: Scan,
  weights: usize,
  diagonal: usize,
  room: usize,
  threadBytes: u32,
  lookupOffset: u32,
): void {
  const block = first + item;
  const own = room + thread * threadBytes;
  const piecesOffset = lookupOffset + 8 * scan.slots;
  const order = scan.bins * (scan.polarizers ? 3 : 1);
  const scratch = scan.scratchOf(thread);
  const table = tableOf(scan, scratch, block);
  for (let bin: u32 = 0; scan.polarizers && bin < scan.bins; bin++) {
    polarizeBin<f64>(scan, scratch, block, bin, weights, scratch.factors + 16 * scan.peakAt(bin) * scan.blockSize);
  }
  for (let t: u32 = 0; t < scan.blockSize; t++) {
    const weight = load<f64>(diagonal + 8 * (block * scan.blockSize + t));
    if (weight == 0) continue;
    const end = splitRow(scan, table, scratch.factors, t, weights, own + lookupOffset, own + piecesOffset, order);
    addPieces(own, own + lookupOffset, own + piecesOffset, end, order, weight);
  }
}

/** Sorts the entries of sample `t` into pieces, and returns the address after the last. */
function splitRow(
  scan: Scan,
  table: usize,
  factors: usize,
  t: u32,
  weights: usize,
  lookup: usize,
  next: usize,
  order: u32,
): usize {
  const stokes: u32 = scan.polarizers ? 3 : 1;
  for (let bin: u32 = 0; bin < scan.bins; bin++) {
    const first = scan.peakAt(bin);
    const peaks = scan.peakAt(bin + 1) - first;
    let entry = first * scan.blockSize + (t & ~3) * peaks + (t & 3);
    for (let k: u32 = 0; k < peaks; k++, entry += 4) {
      const slot = scan.slotAt(table, entry);
      const known = <usize>load<u32>(lookup + 4 * slot);
      const address = select(known, next, known);
      const piece = changetype<Piece>(address);
      next += select<usize>(0, offsetof<Piece>() + 8 * order, known);
      store<u32>(lookup + 4 * slot, address);
      piece.slot = slot;
      piece.start = select(piece.start, bin * stokes, known);
      piece.end = (bin + 1) * stokes;
      const w = load<f64>(weights + 8 * (first + k));
      const cell = address + offsetof<Piece>() + 8 * bin * stokes;
      store<f64>(cell, load<f64>(cell) + w);
      if (stokes == 3) {
        const factor = factorAt<f64>(factors + 16 * first * scan.blockSize, peaks, t) + 16 * TO_SINE * k;
        const response = f64x2(load<f64>(factor), load<f64>(factor, 8 * TO_SINE));
        v128.store(cell, f64x2.add(v128.load(cell, 8), response), 8);
      }
    }
  }
  return next;
}

/** Adds the outer product of each piece to its triangle, and leaves the pieces and the lookup zeroed. */
function addPieces(triangles: usize, lookup: usize, address: usize, end: usize, order: u32, weight: f64): void {
  for (; address < end; address += offsetof<Piece>() + 8 * order) {
    const piece = changetype<Piece>(address);
    const values = address + offsetof<Piece>();
    const triangle = triangles + 4 * order * (order + 1) * piece.slot;
    const start = piece.start;
    for (let i = piece.end; i-- > start;) {
      const factor = weight * load<f64>(values + 8 * i);
      const row = triangle + 4 * i * (i + 1);
      for (let j = start; j <= i; j++)
        store<f64>(row + 8 * j, load<f64>(row + 8 * j) + factor * load<f64>(values + 8 * j));
      store<f64>(values + 8 * i, 0);
    }
    store<u32>(lookup + 4 * piece.slot, 0);
  }
}
