// `A` and its transpose for one bin of one block and one right side. `Slot` is the table's type.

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

function cell<Slot>(map: usize, table: usize, lane: usize): usize {
  return map + 8 * <usize>load<Slot>(table + lane * sizeof<Slot>());
}

function addTo(address: usize, value: f64): void {
  store<f64>(address, load<f64>(address) + value);
}
