// As many-sides.ts, for maps laid out [slot][I, Q, U][right side]. One right side is padded to two.
import { factorAt, splatAt, TO_SINE } from './angles';

export function gatherPolarized<Slot, Row, Real>(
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
    let entry = table + sizeof<Slot>() * ((t & ~3) * peaks + (t & 3));
    let factor = factorAt<Real>(factors, peaks, t);
    for (let k: u32 = 0; k < peaks; k++, entry += 4 * sizeof<Slot>(), factor += 8 * sizeof<Real>()) {
      const row = map + 24 * width * <usize>load<Slot>(entry);
      const w = splatAt<Real>(weights + 8 * k);
      const cos = v128.load_splat<Real>(factor);
      const sin = v128.load_splat<Real>(factor, TO_SINE * sizeof<Real>());
      v0 = v128.add<Real>(v0, v128.mul<Real>(w, inline.always(seen<Row, Real>(row, cos, sin))));
      if (width > 2) v1 = v128.add<Real>(v1, v128.mul<Real>(w, inline.always(seen<Row, Real>(row + 16, cos, sin))));
      if (width > 4) v2 = v128.add<Real>(v2, v128.mul<Real>(w, inline.always(seen<Row, Real>(row + 32, cos, sin))));
      if (width > 4) v3 = v128.add<Real>(v3, v128.mul<Real>(w, inline.always(seen<Row, Real>(row + 48, cos, sin))));
    }
    v128.store(values, v0);
    if (width > 2) v128.store(values, v1, 16);
    if (width > 4) v128.store(values, v2, 32);
    if (width > 4) v128.store(values, v3, 48);
  }
}

export function scatterPolarized<Slot, Row, Real>(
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
    let entry = table + sizeof<Slot>() * ((t & ~3) * peaks + (t & 3));
    let factor = factorAt<Real>(factors, peaks, t);
    for (let k: u32 = 0; k < peaks; k++, entry += 4 * sizeof<Slot>(), factor += 8 * sizeof<Real>()) {
      const row = map + 24 * width * <usize>load<Slot>(entry);
      const w = splatAt<Real>(weights + 8 * k);
      const cos = v128.load_splat<Real>(factor);
      const sin = v128.load_splat<Real>(factor, TO_SINE * sizeof<Real>());
      inline.always(deposit<Row, Real>(row, v128.mul<Real>(w, v0), cos, sin));
      if (width > 2) inline.always(deposit<Row, Real>(row + 16, v128.mul<Real>(w, v1), cos, sin));
      if (width > 4) inline.always(deposit<Row, Real>(row + 32, v128.mul<Real>(w, v2), cos, sin));
      if (width > 4) inline.always(deposit<Row, Real>(row + 48, v128.mul<Real>(w, v3), cos, sin));
    }
  }
}

/** `I + Q cos + U sin`, for the right sides whose I is at `i`. */
function seen<Row, Real>(i: usize, cos: v128, sin: v128): v128 {
  const q = v128.mul<Real>(cos, v128.load(i, offsetof<Row>()));
  return v128.add<Real>(v128.add<Real>(v128.load(i), q), v128.mul<Real>(sin, v128.load(i, 2 * offsetof<Row>())));
}

function deposit<Row, Real>(i: usize, value: v128, cos: v128, sin: v128): void {
  v128.store(i, v128.add<Real>(v128.load(i), value));
  v128.store(i, v128.add<Real>(v128.load(i, offsetof<Row>()), v128.mul<Real>(cos, value)), offsetof<Row>());
  v128.store(i, v128.add<Real>(v128.load(i, 2 * offsetof<Row>()), v128.mul<Real>(sin, value)), 2 * offsetof<Row>());
}
