import { gather, gatherOne, scatter, scatterOne } from './intensity';
import { gatherPolarized, scatterPolarized } from './polarized';
import { Scan } from './scan';
import { tableOf } from './table';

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
 * Works on one block of samples for `width` right sides: 1, 2, 4 or 8. Of `signal` and `sums`, either may be 0.
 * - Without `sums`, it sets `data` to `A signal`.
 * - Without `signal`, it adds `A^T data` to the thread's own part of `sums`.
 * - With both, it adds `A^T W A signal`, and `data` is the diagonal of `W`.
 */
export function sweep(
  block: u32,
  thread: u32,
  scan: Scan,
  weights: usize,
  width: u32,
  signal: usize,
  data: usize,
  sums: usize,
  sumBytes: u32,
): void {
  const scratch = scan.scratchOf(thread);
  const size = scan.blockSize;
  const blockBytes = 8 * width * size;
  const table = tableOf(scan, scratch, block);
  const values = signal && sums ? scratch.values : data + block * blockBytes;
  if (signal) {
    memory.fill(values, 0, blockBytes);
    overBins(scan, table, weights, width, signal, values, true);
  }
  if (signal && sums) weigh(values, data + 8 * block * size, size, width);
  if (sums) overBins(scan, table, weights, width, sums + thread * sumBytes, values, false);
}

function weigh(values: usize, diagonal: usize, size: u32, width: u32): void {
  for (let t: u32 = 0; t < size; t++) {
    const weight = load<f64>(diagonal + 8 * t);
    for (let i: u32 = 0; i < width; i++, values += 8) store<f64>(values, weight == 0 ? 0 : weight * load<f64>(values));
  }
}

function overBins(
  scan: Scan,
  table: usize,
  weights: usize,
  width: u32,
  maps: usize,
  values: usize,
  forward: bool,
): void {
  for (let bin: u32 = 0; bin < scan.bins; bin++) {
    if (scan.slotBytes == 2) overBin<u16>(scan, bin, table, weights, width, maps, values, forward);
    else overBin<u32>(scan, bin, table, weights, width, maps, values, forward);
  }
}

function overBin<Slot>(
  scan: Scan,
  bin: u32,
  table: usize,
  weights: usize,
  width: u32,
  maps: usize,
  values: usize,
  forward: bool,
): void {
  const size = scan.blockSize;
  const first = scan.peakAt(bin);
  const peaks = scan.peakAt(bin + 1) - first;
  const slots = table + sizeof<Slot>() * first * size;
  const w = weights + 8 * first;
  const map = maps + 8 * width * bin * scan.slots * (scan.polarizationAngles ? 3 : 1);
  if (scan.polarizationAngles) {
    const factors = scan.factorsOf(table) + 16 * first * size;
    if (forward) gatherPolarized<Slot>(slots, factors, w, peaks, map, values, size, width);
    else scatterPolarized<Slot>(slots, factors, w, peaks, map, values, size, width);
  } else if (forward) {
    if (width == 1) gatherOne<Slot>(slots, w, peaks, map, values, size);
    else if (width == 2) gather<Slot, Two>(slots, w, peaks, map, values, size);
    else if (width == 4) gather<Slot, Four>(slots, w, peaks, map, values, size);
    else gather<Slot, Eight>(slots, w, peaks, map, values, size);
  } else {
    if (width == 1) scatterOne<Slot>(slots, w, peaks, map, values, size);
    else if (width == 2) scatter<Slot, Two>(slots, w, peaks, map, values, size);
    else if (width == 4) scatter<Slot, Four>(slots, w, peaks, map, values, size);
    else scatter<Slot, Eight>(slots, w, peaks, map, values, size);
  }
}
