// As many-sides.ts, for maps laid out [slot][I, Q, U][right side] in f64. One right side is padded to two.

export function gatherPolarized<Slot, Row>(
  table: usize,
  factors: usize,
  weights: usize,
  peaks: u32,
  map: usize,
  values: usize,
  size: u32,
): void {
  const width = offsetof<Row>() / 8;
  for (let t: u32 = 0; t < size; t++, values += 8 * width) {
    let v0 = v128.load(values);
    let v1 = v128.load(values, 16);
    let v2 = v128.load(values, 32);
    let v3 = v128.load(values, 48);
    for (let k: u32 = 0, entry = (t & ~3) * peaks + (t & 3); k < peaks; k++, entry += 4) {
      const row = map + 24 * width * <usize>load<Slot>(table + sizeof<Slot>() * entry);
      const w = v128.load64_splat(weights + 8 * k);
      const cos = v128.load64_splat(factors + 16 * entry);
      const sin = v128.load64_splat(factors + 16 * entry, 8);
      v0 = f64x2.add(v0, f64x2.mul(w, inline.always(seen<Row>(row, cos, sin))));
      if (width > 2) v1 = f64x2.add(v1, f64x2.mul(w, inline.always(seen<Row>(row + 16, cos, sin))));
      if (width > 4) v2 = f64x2.add(v2, f64x2.mul(w, inline.always(seen<Row>(row + 32, cos, sin))));
      if (width > 4) v3 = f64x2.add(v3, f64x2.mul(w, inline.always(seen<Row>(row + 48, cos, sin))));
    }
    v128.store(values, v0);
    if (width > 2) v128.store(values, v1, 16);
    if (width > 4) v128.store(values, v2, 32);
    if (width > 4) v128.store(values, v3, 48);
  }
}

export function scatterPolarized<Slot, Row>(
  table: usize,
  factors: usize,
  weights: usize,
  peaks: u32,
  map: usize,
  values: usize,
  size: u32,
): void {
  const width = offsetof<Row>() / 8;
  for (let t: u32 = 0; t < size; t++, values += 8 * width) {
    const v0 = v128.load(values);
    const v1 = v128.load(values, 16);
    const v2 = v128.load(values, 32);
    const v3 = v128.load(values, 48);
    for (let k: u32 = 0, entry = (t & ~3) * peaks + (t & 3); k < peaks; k++, entry += 4) {
      const row = map + 24 * width * <usize>load<Slot>(table + sizeof<Slot>() * entry);
      const w = v128.load64_splat(weights + 8 * k);
      const cos = v128.load64_splat(factors + 16 * entry);
      const sin = v128.load64_splat(factors + 16 * entry, 8);
      inline.always(deposit<Row>(row, f64x2.mul(w, v0), cos, sin));
      if (width > 2) inline.always(deposit<Row>(row + 16, f64x2.mul(w, v1), cos, sin));
      if (width > 4) inline.always(deposit<Row>(row + 32, f64x2.mul(w, v2), cos, sin));
      if (width > 4) inline.always(deposit<Row>(row + 48, f64x2.mul(w, v3), cos, sin));
    }
  }
}

/** `I + Q cos + U sin`, for the pair of right sides whose I is at `i`. */
function seen<Row>(i: usize, cos: v128, sin: v128): v128 {
  const q = f64x2.mul(cos, v128.load(i, offsetof<Row>()));
  return f64x2.add(f64x2.add(v128.load(i), q), f64x2.mul(sin, v128.load(i, 2 * offsetof<Row>())));
}

function deposit<Row>(i: usize, value: v128, cos: v128, sin: v128): void {
  v128.store(i, f64x2.add(v128.load(i), value));
  v128.store(i, f64x2.add(v128.load(i, offsetof<Row>()), f64x2.mul(cos, value)), offsetof<Row>());
  v128.store(i, f64x2.add(v128.load(i, 2 * offsetof<Row>()), f64x2.mul(sin, value)), 2 * offsetof<Row>());
}
