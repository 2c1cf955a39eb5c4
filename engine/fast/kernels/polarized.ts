// As many-sides.ts, for maps laid out [slot][I, Q, U][right side]. The width is even, so one right side is padded.

export function gatherPolarized<Slot>(
  table: usize,
  factors: usize,
  weights: usize,
  peaks: u32,
  map: usize,
  values: usize,
  size: u32,
  width: u32,
): void {
  const row: u32 = 8 * width;
  for (let t: u32 = 0; t < size; t++, values += row) {
    for (let pair: u32 = 0; pair < row; pair += 16) {
      let total = v128.load(values + pair);
      for (let k: u32 = 0, entry = (t & ~3) * peaks + (t & 3); k < peaks; k++, entry += 4) {
        const i = map + pair + 3 * row * <usize>load<Slot>(table + sizeof<Slot>() * entry);
        const q = f64x2.mul(v128.load64_splat(factors + 16 * entry), v128.load(i + row));
        const u = f64x2.mul(v128.load64_splat(factors + 16 * entry, 8), v128.load(i + 2 * row));
        total = f64x2.add(
          total,
          f64x2.mul(v128.load64_splat(weights + 8 * k), f64x2.add(v128.load(i), f64x2.add(q, u))),
        );
      }
      v128.store(values + pair, total);
    }
  }
}

export function scatterPolarized<Slot>(
  table: usize,
  factors: usize,
  weights: usize,
  peaks: u32,
  map: usize,
  values: usize,
  size: u32,
  width: u32,
): void {
  const row: u32 = 8 * width;
  for (let t: u32 = 0; t < size; t++, values += row) {
    for (let pair: u32 = 0; pair < row; pair += 16) {
      const value = v128.load(values + pair);
      for (let k: u32 = 0, entry = (t & ~3) * peaks + (t & 3); k < peaks; k++, entry += 4) {
        const i = map + pair + 3 * row * <usize>load<Slot>(table + sizeof<Slot>() * entry);
        const weighted = f64x2.mul(v128.load64_splat(weights + 8 * k), value);
        addPair(i, weighted);
        addPair(i + row, f64x2.mul(v128.load64_splat(factors + 16 * entry), weighted));
        addPair(i + 2 * row, f64x2.mul(v128.load64_splat(factors + 16 * entry, 8), weighted));
      }
    }
  }
}

function addPair(address: usize, pair: v128): void {
  v128.store(address, f64x2.add(v128.load(address), pair));
}
