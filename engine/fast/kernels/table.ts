// Where the peaks of a block of samples fall.
import { cos, sin } from './math';
import { exactPixel, Quad, roughPixels } from './pixel';
import { Scan, Scratch } from './scan';

/** Fills a block's table with pixels, and sets their bytes in `touched`. */
export function survey(item: u32, thread: u32, first: u32, scan: Scan, touched: usize): void {
  const block = first + item;
  const scratch = scan.scratchOf(thread);
  const table = block < scan.storedBlocks ? scan.tables + block * scan.tableBytes : scratch.table;
  setRotations(scan, scratch, block);
  for (let bin: u32 = 0; bin < scan.bins; bin++) locateBin(scan, scratch, bin, table);
  if (scan.slotBytes == 2) markTouched<u16>(table, scan.entries, touched);
  else markTouched<u32>(table, scan.entries, touched);
}

/** Turns the pixel numbers in a stored table into slots, once those are known. */
export function relabel(block: u32, _thread: u32, scan: Scan): void {
  if (block < scan.storedBlocks) relabelEntries(scan, scan.tables + block * scan.tableBytes, scan.entries);
}

/** The table of a block, stored or computed now. */
export function tableOf(scan: Scan, scratch: Scratch, block: u32): usize {
  if (block < scan.storedBlocks) return scan.tables + block * scan.tableBytes;
  setRotations(scan, scratch, block);
  for (let bin: u32 = 0; bin < scan.bins; bin++) slotsOfBin(scan, scratch, bin);
  return scratch.table;
}

/** Computes one bin of the scratch's table, for the block whose rotations are set. */
export function slotsOfBin(scan: Scan, scratch: Scratch, bin: u32): void {
  locateBin(scan, scratch, bin, scratch.table);
  if (scan.slots == 12 * scan.nside * scan.nside) return;
  const first = scan.peakAt(bin) * scan.blockSize;
  relabelEntries(scan, scratch.table + scan.slotBytes * first, scan.peakAt(bin + 1) * scan.blockSize - first);
}

function markTouched<Slot>(table: usize, entries: u32, touched: usize): void {
  for (const end = table + sizeof<Slot>() * entries; table < end; table += sizeof<Slot>()) {
    const mark = touched + <usize>load<Slot>(table);
    // Writing only once keeps the threads from fighting over a cache line.
    if (!load<u8>(mark)) store<u8>(mark, 1);
  }
}

function relabelEntries(scan: Scan, first: usize, entries: u32): void {
  if (scan.slotBytes == 2) lookUp<u16>(first, entries, scan.slotOfPixel);
  else lookUp<u32>(first, entries, scan.slotOfPixel);
}

function lookUp<Slot>(table: usize, entries: u32, slotOfPixel: usize): void {
  for (const end = table + sizeof<Slot>() * entries; table < end; table += sizeof<Slot>()) {
    store<Slot>(table, load<u32>(slotOfPixel + 4 * <usize>load<Slot>(table)));
  }
}

export function setRotations(scan: Scan, scratch: Scratch, block: u32): void {
  const size = scan.blockSize;
  for (let t: u32 = 0; t < size; t++) setRotation(scratch, t, scan.angles + 24 * (block * size + t));
}

/** `eulerRotation` of engine/sphere/rotation.ts. */
export function setRotation(scratch: Scratch, t: u32, angles: usize): void {
  const ct = cos(load<f64>(angles));
  const st = sin(load<f64>(angles));
  const cf = cos(load<f64>(angles, 8));
  const sf = sin(load<f64>(angles, 8));
  const cp = cos(load<f64>(angles, 16));
  const sp = sin(load<f64>(angles, 16));
  const r = scratch.rotations + 72 * t;
  setRow(r, cf * ct * cp - sf * sp, -cf * ct * sp - sf * cp, cf * st);
  setRow(r + 24, sf * ct * cp + cf * sp, -sf * ct * sp + cf * cp, sf * st);
  setRow(r + 48, -st * cp, st * sp, ct);
  const rough = scratch.roughRotations + 144 * (t >> 2) + 4 * (t & 3);
  for (let i: u32 = 0; i < 9; i++) store<f32>(rough + 16 * i, <f32>load<f64>(r + 8 * i));
}

function setRow(row: usize, x: f64, y: f64, z: f64): void {
  store<f64>(row, x);
  store<f64>(row, y, 8);
  store<f64>(row, z, 16);
}

export function dot(a: usize, b: usize): f64 {
  return load<f64>(a) * load<f64>(b) + load<f64>(a, 8) * load<f64>(b, 8) + load<f64>(a, 16) * load<f64>(b, 16);
}

function roughDot(row: usize, x: v128, y: v128, z: v128): v128 {
  const partial = f32x4.add(f32x4.mul(v128.load(row), x), f32x4.mul(v128.load(row, 16), y));
  return f32x4.add(partial, f32x4.mul(v128.load(row, 32), z));
}

function locateBin(scan: Scan, scratch: Scratch, bin: u32, table: usize): void {
  const first = scan.peakAt(bin);
  const peaks = scan.peakAt(bin + 1) - first;
  const nside = scan.nside;
  const quads = scan.blockSize >> 2;
  for (let k: u32 = 0; k < peaks; k++) {
    const peak = scan.peaks + 72 * (first + k);
    const x = f32x4.splat(<f32>load<f64>(peak));
    const y = f32x4.splat(<f32>load<f64>(peak, 8));
    const z = f32x4.splat(<f32>load<f64>(peak, 16));
    for (let i: u32 = 0; i < quads; i++) {
      const quad = changetype<Quad>(scratch.quads + i * offsetof<Quad>());
      const r = scratch.roughRotations + 144 * i;
      quad.x = roughDot(r, x, y, z);
      quad.y = roughDot(r + 48, x, y, z);
      quad.z = roughDot(r + 96, x, y, z);
    }
    roughPixels(nside, scratch.quads, quads);
    let entry = first * scan.blockSize + 4 * k;
    for (let quad: u32 = 0; quad < quads; quad++, entry += 4 * peaks) {
      const pixels = changetype<Quad>(scratch.quads + quad * offsetof<Quad>()).x;
      if (scan.slotBytes == 2) v128.store64_lane(table + 2 * entry, i16x8.narrow_i32x4_u(pixels, pixels), 0);
      else v128.store(table + 4 * entry, pixels);
      for (let unsure = i32x4.bitmask(pixels); unsure; unsure &= unsure - 1) {
        const lane = ctz(unsure);
        const exact = scratch.rotations + 72 * (4 * quad + lane);
        const pixel = exactPixel(nside, dot(exact, peak), dot(exact + 24, peak), dot(exact + 48, peak));
        scan.setSlot(table, entry + lane, pixel);
      }
    }
  }
}
