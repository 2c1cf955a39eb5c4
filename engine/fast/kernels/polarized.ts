// As many-sides.ts, for maps laid out [slot][I, Q, U][right side]. One right side is padded to two.
import { factorAt, SPLATS, TO_SINE } from './angles';
import { Scratch } from './scan';

/** One bin of one block, whose factors are in the scratch. It takes a quad of samples and 16 bytes of sides at a time. */
export function sweepPolarized<Slot, Row, Real>(
  table: usize,
  scratch: Scratch,
  peaks: u32,
  map: usize,
  values: usize,
  size: u32,
  forward: bool,
): void {
  const splats = scratch.splats;
  const last = splats + SPLATS * peaks;
  const factors = scratch.factors;
  for (let t: u32 = 0; t < size; t += 4) {
    const entry = table + sizeof<Slot>() * t * peaks;
    const factor = factorAt<Real>(factors, peaks, t);
    for (let side: usize = 0; side < offsetof<Row>(); side += 16) {
      const own = values + t * offsetof<Row>() + side;
      if (forward) inline.always(gatherQuad<Slot, Row, Real>(entry, factor, splats, last, map + side, own));
      else inline.always(scatterQuad<Slot, Row, Real>(entry, factor, splats, last, map + side, own));
    }
  }
}

function gatherQuad<Slot, Row, Real>(
  entry: usize,
  factor: usize,
  peak: usize,
  last: usize,
  map: usize,
  values: usize,
): void {
  let v0 = v128.load(values);
  let v1 = v128.load(values, offsetof<Row>());
  let v2 = v128.load(values, 2 * offsetof<Row>());
  let v3 = v128.load(values, 3 * offsetof<Row>());
  for (; peak < last; peak += SPLATS, entry += 4 * sizeof<Slot>(), factor += 8 * sizeof<Real>()) {
    const w = v128.load(peak);
    v0 = v128.add<Real>(v0, inline.always(seen<Slot, Row, Real>(map, entry, factor, w, 0)));
    v1 = v128.add<Real>(v1, inline.always(seen<Slot, Row, Real>(map, entry, factor, w, 1)));
    v2 = v128.add<Real>(v2, inline.always(seen<Slot, Row, Real>(map, entry, factor, w, 2)));
    v3 = v128.add<Real>(v3, inline.always(seen<Slot, Row, Real>(map, entry, factor, w, 3)));
  }
  v128.store(values, v0);
  v128.store(values, v1, offsetof<Row>());
  v128.store(values, v2, 2 * offsetof<Row>());
  v128.store(values, v3, 3 * offsetof<Row>());
}

function scatterQuad<Slot, Row, Real>(
  entry: usize,
  factor: usize,
  peak: usize,
  last: usize,
  map: usize,
  values: usize,
): void {
  const v0 = v128.load(values);
  const v1 = v128.load(values, offsetof<Row>());
  const v2 = v128.load(values, 2 * offsetof<Row>());
  const v3 = v128.load(values, 3 * offsetof<Row>());
  for (; peak < last; peak += SPLATS, entry += 4 * sizeof<Slot>(), factor += 8 * sizeof<Real>()) {
    const w = v128.load(peak);
    inline.always(deposit<Slot, Row, Real>(map, entry, factor, w, 0, v0));
    inline.always(deposit<Slot, Row, Real>(map, entry, factor, w, 1, v1));
    inline.always(deposit<Slot, Row, Real>(map, entry, factor, w, 2, v2));
    inline.always(deposit<Slot, Row, Real>(map, entry, factor, w, 3, v3));
  }
}

/** `w (I + Q cos + U sin)`, for one of a quad's samples. */
function seen<Slot, Row, Real>(map: usize, entry: usize, factor: usize, w: v128, lane: usize): v128 {
  const i = map + 3 * offsetof<Row>() * <usize>load<Slot>(entry + lane * sizeof<Slot>());
  const own = factor + lane * sizeof<Real>();
  const q = v128.mul<Real>(v128.load_splat<Real>(own), v128.load(i, offsetof<Row>()));
  const u = v128.mul<Real>(v128.load_splat<Real>(own, TO_SINE * sizeof<Real>()), v128.load(i, 2 * offsetof<Row>()));
  return v128.add<Real>(v128.add<Real>(v128.mul<Real>(w, v128.load(i)), q), u);
}

function deposit<Slot, Row, Real>(map: usize, entry: usize, factor: usize, w: v128, lane: usize, value: v128): void {
  const i = map + 3 * offsetof<Row>() * <usize>load<Slot>(entry + lane * sizeof<Slot>());
  const own = factor + lane * sizeof<Real>();
  const q = v128.mul<Real>(v128.load_splat<Real>(own), value);
  const u = v128.mul<Real>(v128.load_splat<Real>(own, TO_SINE * sizeof<Real>()), value);
  v128.store(i, v128.add<Real>(v128.load(i), v128.mul<Real>(w, value)));
  v128.store(i, v128.add<Real>(v128.load(i, offsetof<Row>()), q), offsetof<Row>());
  v128.store(i, v128.add<Real>(v128.load(i, 2 * offsetof<Row>()), u), 2 * offsetof<Row>());
}
