// As two-sides.ts, for rows of 32 or 64 bytes, one sample at a time.
// `Row` is a class as large as a row of right sides: its size is known when compiling, so each width gets its own
// loops, with a row held in registers.
import { splatAt } from './angles';

export function gather<Slot, Row, Real>(
  table: usize,
  weights: usize,
  peaks: u32,
  map: usize,
  values: usize,
  size: u32,
): void {
  const width = offsetof<Row>() / 8;
  // Four of the widest rows at once would not fit in the registers.
  const grouped = width > 4 ? weights : endOfFours(weights, peaks);
  for (let t: u32 = 0; t < size; t++, values += 8 * width) {
    let v0 = v128.load(values);
    let v1 = v128.load(values, 16);
    let v2 = v128.load(values, 32);
    let v3 = v128.load(values, 48);
    let entry = table + sizeof<Slot>() * ((t & ~3) * peaks + (t & 3));
    let weight = weights;
    for (; weight < grouped; weight += 32, entry += 16 * sizeof<Slot>()) {
      const w = splatAt<Real>(weight);
      const a = rowAt<Slot, Row>(map, entry, 0);
      const b = rowAt<Slot, Row>(map, entry, 1);
      const c = rowAt<Slot, Row>(map, entry, 2);
      const d = rowAt<Slot, Row>(map, entry, 3);
      v0 = v128.add<Real>(
        v0,
        v128.mul<Real>(w, sumOfFour<Real>(v128.load(a, 0), v128.load(b, 0), v128.load(c, 0), v128.load(d, 0))),
      );
      v1 = v128.add<Real>(
        v1,
        v128.mul<Real>(w, sumOfFour<Real>(v128.load(a, 16), v128.load(b, 16), v128.load(c, 16), v128.load(d, 16))),
      );
    }
    for (const last = weights + 8 * peaks; weight < last; weight += 8, entry += 4 * sizeof<Slot>()) {
      const w = splatAt<Real>(weight);
      const row = rowAt<Slot, Row>(map, entry, 0);
      v0 = v128.add<Real>(v0, v128.mul<Real>(w, v128.load(row)));
      v1 = v128.add<Real>(v1, v128.mul<Real>(w, v128.load(row, 16)));
      if (width > 4) v2 = v128.add<Real>(v2, v128.mul<Real>(w, v128.load(row, 32)));
      if (width > 4) v3 = v128.add<Real>(v3, v128.mul<Real>(w, v128.load(row, 48)));
    }
    v128.store(values, v0);
    v128.store(values, v1, 16);
    if (width > 4) v128.store(values, v2, 32);
    if (width > 4) v128.store(values, v3, 48);
  }
}

export function scatter<Slot, Row, Real>(
  table: usize,
  weights: usize,
  peaks: u32,
  map: usize,
  values: usize,
  size: u32,
): void {
  const width = offsetof<Row>() / 8;
  const grouped = endOfFours(weights, peaks);
  for (let t: u32 = 0; t < size; t++, values += 8 * width) {
    const v0 = v128.load(values);
    const v1 = v128.load(values, 16);
    const v2 = v128.load(values, 32);
    const v3 = v128.load(values, 48);
    let entry = table + sizeof<Slot>() * ((t & ~3) * peaks + (t & 3));
    let weight = weights;
    for (; weight < grouped; weight += 32, entry += 16 * sizeof<Slot>()) {
      const w = splatAt<Real>(weight);
      const a = v128.mul<Real>(w, v0);
      const b = v128.mul<Real>(w, v1);
      const c = v128.mul<Real>(w, v2);
      const d = v128.mul<Real>(w, v3);
      inline.always(addToRow<Row, Real>(rowAt<Slot, Row>(map, entry, 0), a, b, c, d));
      inline.always(addToRow<Row, Real>(rowAt<Slot, Row>(map, entry, 1), a, b, c, d));
      inline.always(addToRow<Row, Real>(rowAt<Slot, Row>(map, entry, 2), a, b, c, d));
      inline.always(addToRow<Row, Real>(rowAt<Slot, Row>(map, entry, 3), a, b, c, d));
    }
    for (const last = weights + 8 * peaks; weight < last; weight += 8, entry += 4 * sizeof<Slot>()) {
      const w = splatAt<Real>(weight);
      const row = rowAt<Slot, Row>(map, entry, 0);
      inline.always(
        addToRow<Row, Real>(
          row,
          v128.mul<Real>(w, v0),
          v128.mul<Real>(w, v1),
          v128.mul<Real>(w, v2),
          v128.mul<Real>(w, v3),
        ),
      );
    }
  }
}

/** Symmetric beams have peaks in fours of one weight, which share a multiplication. Those are listed first. */
function endOfFours(weight: usize, peaks: u32): usize {
  for (; peaks >= 4; peaks -= 4, weight += 32) {
    const w = load<f64>(weight);
    if (w != load<f64>(weight, 8) || w != load<f64>(weight, 16) || w != load<f64>(weight, 24)) break;
  }
  return weight;
}

function sumOfFour<Real>(a: v128, b: v128, c: v128, d: v128): v128 {
  return v128.add<Real>(v128.add<Real>(a, b), v128.add<Real>(c, d));
}

/** The row under the peak that comes `later` places after the one at `entry`. */
function rowAt<Slot, Row>(map: usize, entry: usize, later: usize): usize {
  return map + offsetof<Row>() * <usize>load<Slot>(entry + 4 * later * sizeof<Slot>());
}

function addToRow<Row, Real>(row: usize, v0: v128, v1: v128, v2: v128, v3: v128): void {
  const width = offsetof<Row>() / 8;
  v128.store(row, v128.add<Real>(v128.load(row), v0));
  v128.store(row, v128.add<Real>(v128.load(row, 16), v1), 16);
  if (width > 4) v128.store(row, v128.add<Real>(v128.load(row, 32), v2), 32);
  if (width > 4) v128.store(row, v128.add<Real>(v128.load(row, 48), v3), 48);
}
