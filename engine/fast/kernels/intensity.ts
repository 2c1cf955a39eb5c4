// `A` and its transpose for one bin of one block. Maps are [slot][right side] and values [sample][right side].
// `Slot` is the table's type. `Row` is a class as large as a row of right sides: its size is known when compiling,
// so each width gets its own loops, with a row held in registers.

export function gatherOne<Slot>(table: usize, weights: usize, peaks: u32, map: usize, values: usize, size: u32): void {
  for (const end = values + 8 * size; values < end; values += 32) {
    let low = v128.load(values);
    let high = v128.load(values, 16);
    for (let weight = weights, last = weights + 8 * peaks; weight < last; weight += 8, table += 4 * sizeof<Slot>()) {
      const w = v128.load64_splat(weight);
      const first = v128.load64_lane(cell<Slot>(map, table, 1), v128.load64_zero(cell<Slot>(map, table, 0)), 1);
      const second = v128.load64_lane(cell<Slot>(map, table, 3), v128.load64_zero(cell<Slot>(map, table, 2)), 1);
      low = f64x2.add(low, f64x2.mul(w, first));
      high = f64x2.add(high, f64x2.mul(w, second));
    }
    v128.store(values, low);
    v128.store(values, high, 16);
  }
}

export function scatterOne<Slot>(table: usize, weights: usize, peaks: u32, map: usize, values: usize, size: u32): void {
  for (const end = values + 8 * size; values < end; values += 32) {
    const a = load<f64>(values);
    const b = load<f64>(values, 8);
    const c = load<f64>(values, 16);
    const d = load<f64>(values, 24);
    for (let weight = weights, last = weights + 8 * peaks; weight < last; weight += 8, table += 4 * sizeof<Slot>()) {
      const w = load<f64>(weight);
      addTo(cell<Slot>(map, table, 0), w * a);
      addTo(cell<Slot>(map, table, 1), w * b);
      addTo(cell<Slot>(map, table, 2), w * c);
      addTo(cell<Slot>(map, table, 3), w * d);
    }
  }
}

export function gather<Slot, Row>(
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
    let v0 = v128.load(values, 0);
    let v1 = v128.load(values, 16);
    let v2 = v128.load(values, 32);
    let v3 = v128.load(values, 48);
    let entry = table + sizeof<Slot>() * ((t & ~3) * peaks + (t & 3));
    let weight = weights;
    for (; weight < grouped; weight += 32, entry += 16 * sizeof<Slot>()) {
      const w = v128.load64_splat(weight);
      const a = rowAt<Slot, Row>(map, entry, 0);
      const b = rowAt<Slot, Row>(map, entry, 1);
      const c = rowAt<Slot, Row>(map, entry, 2);
      const d = rowAt<Slot, Row>(map, entry, 3);
      v0 = f64x2.add(v0, f64x2.mul(w, sumOfFour(v128.load(a, 0), v128.load(b, 0), v128.load(c, 0), v128.load(d, 0))));
      if (width > 2)
        v1 = f64x2.add(
          v1,
          f64x2.mul(w, sumOfFour(v128.load(a, 16), v128.load(b, 16), v128.load(c, 16), v128.load(d, 16))),
        );
      if (width > 4)
        v2 = f64x2.add(
          v2,
          f64x2.mul(w, sumOfFour(v128.load(a, 32), v128.load(b, 32), v128.load(c, 32), v128.load(d, 32))),
        );
      if (width > 4)
        v3 = f64x2.add(
          v3,
          f64x2.mul(w, sumOfFour(v128.load(a, 48), v128.load(b, 48), v128.load(c, 48), v128.load(d, 48))),
        );
    }
    for (const last = weights + 8 * peaks; weight < last; weight += 8, entry += 4 * sizeof<Slot>()) {
      const w = v128.load64_splat(weight);
      const row = rowAt<Slot, Row>(map, entry, 0);
      v0 = f64x2.add(v0, f64x2.mul(w, v128.load(row, 0)));
      if (width > 2) v1 = f64x2.add(v1, f64x2.mul(w, v128.load(row, 16)));
      if (width > 4) v2 = f64x2.add(v2, f64x2.mul(w, v128.load(row, 32)));
      if (width > 4) v3 = f64x2.add(v3, f64x2.mul(w, v128.load(row, 48)));
    }
    v128.store(values, v0, 0);
    if (width > 2) v128.store(values, v1, 16);
    if (width > 4) v128.store(values, v2, 32);
    if (width > 4) v128.store(values, v3, 48);
  }
}

export function scatter<Slot, Row>(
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
    const v0 = v128.load(values, 0);
    const v1 = v128.load(values, 16);
    const v2 = v128.load(values, 32);
    const v3 = v128.load(values, 48);
    let entry = table + sizeof<Slot>() * ((t & ~3) * peaks + (t & 3));
    let weight = weights;
    for (; weight < grouped; weight += 32, entry += 16 * sizeof<Slot>()) {
      const w = v128.load64_splat(weight);
      const a = f64x2.mul(w, v0);
      const b = f64x2.mul(w, v1);
      const c = f64x2.mul(w, v2);
      const d = f64x2.mul(w, v3);
      inline.always(addToRow<Row>(rowAt<Slot, Row>(map, entry, 0), a, b, c, d));
      inline.always(addToRow<Row>(rowAt<Slot, Row>(map, entry, 1), a, b, c, d));
      inline.always(addToRow<Row>(rowAt<Slot, Row>(map, entry, 2), a, b, c, d));
      inline.always(addToRow<Row>(rowAt<Slot, Row>(map, entry, 3), a, b, c, d));
    }
    for (const last = weights + 8 * peaks; weight < last; weight += 8, entry += 4 * sizeof<Slot>()) {
      const w = v128.load64_splat(weight);
      const row = rowAt<Slot, Row>(map, entry, 0);
      inline.always(addToRow<Row>(row, f64x2.mul(w, v0), f64x2.mul(w, v1), f64x2.mul(w, v2), f64x2.mul(w, v3)));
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

function sumOfFour(a: v128, b: v128, c: v128, d: v128): v128 {
  return f64x2.add(f64x2.add(a, b), f64x2.add(c, d));
}

/** The row under the peak that comes `later` places after the one at `entry`. */
function rowAt<Slot, Row>(map: usize, entry: usize, later: usize): usize {
  return map + offsetof<Row>() * <usize>load<Slot>(entry + 4 * later * sizeof<Slot>());
}

function addToRow<Row>(row: usize, v0: v128, v1: v128, v2: v128, v3: v128): void {
  const width = offsetof<Row>() / 8;
  v128.store(row, f64x2.add(v128.load(row, 0), v0), 0);
  if (width > 2) v128.store(row, f64x2.add(v128.load(row, 16), v1), 16);
  if (width > 4) v128.store(row, f64x2.add(v128.load(row, 32), v2), 32);
  if (width > 4) v128.store(row, f64x2.add(v128.load(row, 48), v3), 48);
}

function cell<Slot>(map: usize, table: usize, lane: usize): usize {
  return map + 8 * <usize>load<Slot>(table + lane * sizeof<Slot>());
}

function addTo(address: usize, value: f64): void {
  store<f64>(address, load<f64>(address) + value);
}
