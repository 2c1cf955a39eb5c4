// As many-sides.ts, for rows of 16 f64 and a bin whose peaks are those of the bin before, moved a little. Only the
// entries that have crossed into another pixel are visited: ../crossings.ts says why that is enough.

const ROW_BYTES: usize = 128;

/** Entries compared at a time. */
const WORD: u32 = 64;

/** Adds `w (map[entered] - map[left])` to the sample's values. */
export function gatherCrossings<Slot>(
  table: usize,
  weights: usize,
  peaks: u32,
  map: usize,
  values: usize,
  size: u32,
): void {
  inline.always(overCrossings<Slot>(table, weights, peaks, map, values, size, true));
}

export function scatterCrossings<Slot>(
  table: usize,
  weights: usize,
  peaks: u32,
  map: usize,
  values: usize,
  size: u32,
): void {
  inline.always(overCrossings<Slot>(table, weights, peaks, map, values, size, false));
}

function overCrossings<Slot>(
  table: usize,
  weights: usize,
  peaks: u32,
  map: usize,
  values: usize,
  size: u32,
  forward: bool,
): void {
  const binBytes = sizeof<Slot>() * peaks * size;
  for (const end = table + binBytes; table < end; table += 4 * peaks * sizeof<Slot>(), values += 4 * ROW_BYTES) {
    for (let first: u32 = 0; first < 4 * peaks; first += WORD) {
      const now = table + sizeof<Slot>() * first;
      const before = now - binBytes;
      const inQuad = u64.MAX_VALUE >> (WORD - min(WORD, 4 * peaks - first));
      for (let crossed = inQuad & ~inline.always(equalWord<Slot>(now, before)); crossed; crossed &= crossed - 1) {
        const i = <u32>ctz(crossed);
        const w = v128.load64_splat(weights + 2 * ((first + i) & ~3));
        const value = values + ROW_BYTES * (i & 3);
        const entered = map + ROW_BYTES * <usize>load<Slot>(now + sizeof<Slot>() * i);
        const left = map + ROW_BYTES * <usize>load<Slot>(before + sizeof<Slot>() * i);
        if (forward) inline.always(readRows(value, w, entered, left));
        else inline.always(writeRows(value, w, entered, left));
      }
    }
  }
}

/** A bit for each of 64 entries, set where two tables agree. */
function equalWord<Slot>(a: usize, b: usize): u64 {
  const step = 16 * sizeof<Slot>();
  return (
    inline.always(equalSixteen<Slot>(a, b)) |
    (inline.always(equalSixteen<Slot>(a + step, b + step)) << 16) |
    (inline.always(equalSixteen<Slot>(a + 2 * step, b + 2 * step)) << 32) |
    (inline.always(equalSixteen<Slot>(a + 3 * step, b + 3 * step)) << 48)
  );
}

function equalSixteen<Slot>(a: usize, b: usize): u64 {
  const low = inline.always(equalEight<Slot>(a, b));
  const high = inline.always(equalEight<Slot>(a + 8 * sizeof<Slot>(), b + 8 * sizeof<Slot>()));
  return <u32>i8x16.bitmask(i8x16.narrow_i16x8_s(low, high));
}

function equalEight<Slot>(a: usize, b: usize): v128 {
  if (sizeof<Slot>() == 2) return i16x8.eq(v128.load(a), v128.load(b));
  return i16x8.narrow_i32x4_s(i32x4.eq(v128.load(a), v128.load(b)), i32x4.eq(v128.load(a, 16), v128.load(b, 16)));
}

// The eight parts of a row are written out, because a loop over them is much slower.

function readRows(value: usize, w: v128, entered: usize, left: usize): void {
  v128.store(value, addScaled(v128.load(value), w, v128.load(entered), v128.load(left)));
  v128.store(value, addScaled(v128.load(value, 16), w, v128.load(entered, 16), v128.load(left, 16)), 16);
  v128.store(value, addScaled(v128.load(value, 32), w, v128.load(entered, 32), v128.load(left, 32)), 32);
  v128.store(value, addScaled(v128.load(value, 48), w, v128.load(entered, 48), v128.load(left, 48)), 48);
  v128.store(value, addScaled(v128.load(value, 64), w, v128.load(entered, 64), v128.load(left, 64)), 64);
  v128.store(value, addScaled(v128.load(value, 80), w, v128.load(entered, 80), v128.load(left, 80)), 80);
  v128.store(value, addScaled(v128.load(value, 96), w, v128.load(entered, 96), v128.load(left, 96)), 96);
  v128.store(value, addScaled(v128.load(value, 112), w, v128.load(entered, 112), v128.load(left, 112)), 112);
}

function addScaled(sum: v128, w: v128, entered: v128, left: v128): v128 {
  return f64x2.add(sum, f64x2.mul(w, f64x2.sub(entered, left)));
}

function writeRows(value: usize, w: v128, entered: usize, left: usize): void {
  const v0 = f64x2.mul(w, v128.load(value));
  const v1 = f64x2.mul(w, v128.load(value, 16));
  const v2 = f64x2.mul(w, v128.load(value, 32));
  const v3 = f64x2.mul(w, v128.load(value, 48));
  const v4 = f64x2.mul(w, v128.load(value, 64));
  const v5 = f64x2.mul(w, v128.load(value, 80));
  const v6 = f64x2.mul(w, v128.load(value, 96));
  const v7 = f64x2.mul(w, v128.load(value, 112));
  v128.store(entered, f64x2.add(v128.load(entered), v0));
  v128.store(entered, f64x2.add(v128.load(entered, 16), v1), 16);
  v128.store(entered, f64x2.add(v128.load(entered, 32), v2), 32);
  v128.store(entered, f64x2.add(v128.load(entered, 48), v3), 48);
  v128.store(entered, f64x2.add(v128.load(entered, 64), v4), 64);
  v128.store(entered, f64x2.add(v128.load(entered, 80), v5), 80);
  v128.store(entered, f64x2.add(v128.load(entered, 96), v6), 96);
  v128.store(entered, f64x2.add(v128.load(entered, 112), v7), 112);
  v128.store(left, f64x2.sub(v128.load(left), v0));
  v128.store(left, f64x2.sub(v128.load(left, 16), v1), 16);
  v128.store(left, f64x2.sub(v128.load(left, 32), v2), 32);
  v128.store(left, f64x2.sub(v128.load(left, 48), v3), 48);
  v128.store(left, f64x2.sub(v128.load(left, 64), v4), 64);
  v128.store(left, f64x2.sub(v128.load(left, 80), v5), 80);
  v128.store(left, f64x2.sub(v128.load(left, 96), v6), 96);
  v128.store(left, f64x2.sub(v128.load(left, 112), v7), 112);
}
