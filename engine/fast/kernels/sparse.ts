// The rows of ../interpolation.ts for one block, and their transpose.

@unmanaged
export class SparseRows {
  /** u32 for each sample: where its entries end. */
  ends: usize;
  /** For each entry, a u32 row of the maps, and an f64. */
  columns: usize;
  factors: usize;
}

export function sparseOne(rows: SparseRows, maps: usize, values: usize, size: u32, forward: bool): void {
  const columns = rows.columns;
  const factors = rows.factors;
  for (let t: u32 = 0, entry: u32 = 0; t < size; t++, values += 8) {
    let value = load<f64>(values);
    for (const end = load<u32>(rows.ends + 4 * t); entry < end; entry++) {
      const cell = maps + 8 * <usize>load<u32>(columns + 4 * entry);
      const factor = load<f64>(factors + 8 * entry);
      if (forward) value += factor * load<f64>(cell);
      else store<f64>(cell, load<f64>(cell) + factor * value);
    }
    if (forward) store<f64>(values, value);
  }
}

/** A `Row` of right sides has 16, 32 or 64 bytes. */
export function sparse<Row, Real>(rows: SparseRows, maps: usize, values: usize, size: u32, forward: bool): void {
  const columns = rows.columns;
  const factors = rows.factors;
  for (let t: u32 = 0, entry: u32 = 0; t < size; t++, values += offsetof<Row>()) {
    const end = load<u32>(rows.ends + 4 * t);
    let a = v128.load(values);
    let b = v128.load(values, 16);
    let c = v128.load(values, 32);
    let d = v128.load(values, 48);
    for (; entry < end; entry++) {
      const cell = maps + offsetof<Row>() * <usize>load<u32>(columns + 4 * entry);
      const factor = v128.splat<Real>(<Real>load<f64>(factors + 8 * entry));
      if (forward) {
        a = plus<Real>(a, factor, v128.load(cell));
        if (offsetof<Row>() > 16) b = plus<Real>(b, factor, v128.load(cell, 16));
        if (offsetof<Row>() > 32) c = plus<Real>(c, factor, v128.load(cell, 32));
        if (offsetof<Row>() > 32) d = plus<Real>(d, factor, v128.load(cell, 48));
      } else {
        v128.store(cell, plus<Real>(v128.load(cell), factor, a));
        if (offsetof<Row>() > 16) v128.store(cell, plus<Real>(v128.load(cell, 16), factor, b), 16);
        if (offsetof<Row>() > 32) v128.store(cell, plus<Real>(v128.load(cell, 32), factor, c), 32);
        if (offsetof<Row>() > 32) v128.store(cell, plus<Real>(v128.load(cell, 48), factor, d), 48);
      }
    }
    if (!forward) continue;
    v128.store(values, a);
    if (offsetof<Row>() > 16) v128.store(values, b, 16);
    if (offsetof<Row>() > 32) v128.store(values, c, 32);
    if (offsetof<Row>() > 32) v128.store(values, d, 48);
  }
}

function plus<Real>(total: v128, factor: v128, value: v128): v128 {
  return v128.add<Real>(total, v128.mul<Real>(factor, value));
}
