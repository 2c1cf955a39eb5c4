// As one-side.ts, for maps laid out [slot][right side] and values [sample][right side]. A row has 16 bytes: two right
// sides in f64, or four in f32 (`Real`).
import { splatAt } from './angles';

export function gatherTwo<Slot, Real>(
  table: usize,
  weights: usize,
  peaks: u32,
  map: usize,
  values: usize,
  size: u32,
): void {
  for (const end = values + 16 * size; values < end; values += 64) {
    let a = v128.load(values);
    let b = v128.load(values, 16);
    let c = v128.load(values, 32);
    let d = v128.load(values, 48);
    for (let weight = weights, last = weights + 8 * peaks; weight < last; weight += 8, table += 4 * sizeof<Slot>()) {
      const w = splatAt<Real>(weight);
      a = v128.add<Real>(a, v128.mul<Real>(w, v128.load(row<Slot>(map, table, 0))));
      b = v128.add<Real>(b, v128.mul<Real>(w, v128.load(row<Slot>(map, table, 1))));
      c = v128.add<Real>(c, v128.mul<Real>(w, v128.load(row<Slot>(map, table, 2))));
      d = v128.add<Real>(d, v128.mul<Real>(w, v128.load(row<Slot>(map, table, 3))));
    }
    v128.store(values, a);
    v128.store(values, b, 16);
    v128.store(values, c, 32);
    v128.store(values, d, 48);
  }
}

export function scatterTwo<Slot, Real>(
  table: usize,
  weights: usize,
  peaks: u32,
  map: usize,
  values: usize,
  size: u32,
): void {
  for (const end = values + 16 * size; values < end; values += 64) {
    const a = v128.load(values);
    const b = v128.load(values, 16);
    const c = v128.load(values, 32);
    const d = v128.load(values, 48);
    for (let weight = weights, last = weights + 8 * peaks; weight < last; weight += 8, table += 4 * sizeof<Slot>()) {
      const w = splatAt<Real>(weight);
      addTo<Real>(row<Slot>(map, table, 0), v128.mul<Real>(w, a));
      addTo<Real>(row<Slot>(map, table, 1), v128.mul<Real>(w, b));
      addTo<Real>(row<Slot>(map, table, 2), v128.mul<Real>(w, c));
      addTo<Real>(row<Slot>(map, table, 3), v128.mul<Real>(w, d));
    }
  }
}

function row<Slot>(map: usize, table: usize, lane: usize): usize {
  return map + 16 * <usize>load<Slot>(table + lane * sizeof<Slot>());
}

function addTo<Real>(address: usize, value: v128): void {
  v128.store(address, v128.add<Real>(v128.load(address), value));
}
