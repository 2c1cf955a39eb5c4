import { polarizeBin } from './angles';
import { gather, scatter } from './many-sides';
import { gatherOne, scatterOne } from './one-side';
import { gatherPolarized, scatterPolarized } from './polarized';
import { Scan, Scratch } from './scan';
import { tableOf } from './table';

/** More would read the tables and values less often, but crowd the maps out of the cache. */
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
 * Works on one of `items` equal runs of blocks, for rows of `width` f64: 1, 2, 4 or 8. A run of several blocks must
 * have its tables stored. Of `signal` and `sums`, either may be 0.
 * - Without `sums`, it sets `data` to `A signal`.
 * - Without `signal`, it adds `A^T data` to the thread's own part of `sums`.
 * - With both, it adds `A^T W A signal`, and `data` is the diagonal of `W`.
 * With `single`, which is for intensity and a width of 2 or more, a row holds twice as many f32 instead.
 */
export function sweep(
  item: u32,
  thread: u32,
  items: u32,
  scan: Scan,
  weights: usize,
  width: u32,
  single: bool,
  signal: usize,
  data: usize,
  sums: usize,
): void {
  const first = <u32>((<u64>item * scan.blocks) / items);
  const blocks = <u32>((<u64>(item + 1) * scan.blocks) / items) - first;
  if (single) sweepIn<f32>(first, blocks, thread, scan, weights, width, signal, data, sums);
  else sweepIn<f64>(first, blocks, thread, scan, weights, width, signal, data, sums);
}

function sweepIn<Real>(
  first: u32,
  blocks: u32,
  thread: u32,
  scan: Scan,
  weights: usize,
  width: u32,
  signal: usize,
  data: usize,
  sums: usize,
): void {
  const scratch = scan.scratchOf(thread);
  const size = scan.blockSize;
  const blockBytes = 8 * width * size;
  const tables = tableOf(scan, scratch, first);
  const values = signal && sums ? scratch.values : data + first * blockBytes;
  if (signal) {
    memory.fill(values, 0, blocks * blockBytes);
    overRun<Real>(scan, scratch, first, blocks, tables, weights, width, signal, values, true);
  }
  if (!sums) return;
  if (signal) weigh<Real>(values, data + 8 * first * size, blocks * size, width);
  overRun<Real>(
    scan,
    scratch,
    first,
    blocks,
    tables,
    weights,
    width,
    sums + thread * scan.bins * mapBytes(scan, width),
    values,
    false,
  );
}

/** A few bins at a time go through the whole run, so that their parts of the maps stay in the cache. */
function overRun<Real>(
  scan: Scan,
  scratch: Scratch,
  firstBlock: u32,
  blocks: u32,
  tables: usize,
  weights: usize,
  width: u32,
  maps: usize,
  values: usize,
  forward: bool,
): void {
  for (let first: u32 = 0; first < scan.bins; first += BINS_AT_ONCE) {
    for (let i: u32 = 0; i < blocks; i++) {
      const table = tables + i * scan.tableBytes;
      const own = values + i * 8 * width * scan.blockSize;
      for (let bin = first; bin < min(first + BINS_AT_ONCE, scan.bins); bin++) {
        const map = maps + bin * mapBytes(scan, width);
        if (scan.polarizers) polarizeBin(scan, scratch, firstBlock + i, bin, scratch.factors);
        if (scan.slotBytes == 2)
          dispatch<u16, Real>(scan, bin, table, scratch.factors, weights, width, map, own, forward);
        else dispatch<u32, Real>(scan, bin, table, scratch.factors, weights, width, map, own, forward);
      }
    }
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
  bin: u32,
  table: usize,
  factors: usize,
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
  if (sizeof<Real>() == 8 && scan.polarizers) {
    if (forward && width == 2) gatherPolarized<Slot, Two>(slots, factors, w, peaks, map, values, size);
    else if (forward && width == 4) gatherPolarized<Slot, Four>(slots, factors, w, peaks, map, values, size);
    else if (forward) gatherPolarized<Slot, Eight>(slots, factors, w, peaks, map, values, size);
    else if (width == 2) scatterPolarized<Slot, Two>(slots, factors, w, peaks, map, values, size);
    else if (width == 4) scatterPolarized<Slot, Four>(slots, factors, w, peaks, map, values, size);
    else scatterPolarized<Slot, Eight>(slots, factors, w, peaks, map, values, size);
  } else if (sizeof<Real>() == 8 && width == 1) {
    if (forward) gatherOne<Slot>(slots, w, peaks, map, values, size);
    else scatterOne<Slot>(slots, w, peaks, map, values, size);
  } else if (forward) {
    if (width == 2) gather<Slot, Two, Real>(slots, w, peaks, map, values, size);
    else if (width == 4) gather<Slot, Four, Real>(slots, w, peaks, map, values, size);
    else gather<Slot, Eight, Real>(slots, w, peaks, map, values, size);
  } else {
    if (width == 2) scatter<Slot, Two, Real>(slots, w, peaks, map, values, size);
    else if (width == 4) scatter<Slot, Four, Real>(slots, w, peaks, map, values, size);
    else scatter<Slot, Eight, Real>(slots, w, peaks, map, values, size);
  }
}
