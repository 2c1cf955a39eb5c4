// Between the solver's vectors, [right side][slot][bin][stokes], and a sweep's, [bin][slot][stokes][right side].

/** Zeroes one thread's part of `sums`. */
export function clear(part: u32, _thread: u32, sums: usize, sumBytes: u32): void {
  memory.fill(sums + part * sumBytes, 0, sumBytes);
}

/** Slots are moved a tile at a time, so that both layouts stay in the cache. */
export function spread(
  index: u32,
  _thread: u32,
  tile: u32,
  vectors: usize,
  signal: usize,
  slots: u32,
  bins: u32,
  stokes: u32,
  width: u32,
): void {
  const start = index * tile;
  const vectorBytes = 8 * slots * bins * stokes;
  for (let side: u32 = 0; side < width; side++) {
    let from = vectors + side * vectorBytes + 8 * start * bins * stokes;
    for (let slot = start; slot < min(slots, start + tile); slot++) {
      for (let bin: u32 = 0; bin < bins; bin++) {
        const to = signal + 8 * ((bin * slots + slot) * stokes * width + side);
        for (let s: u32 = 0; s < stokes; s++, from += 8) store<f64>(to + 8 * s * width, load<f64>(from));
      }
    }
  }
}

/** Adds up the threads' sums on the way. */
export function collect(
  index: u32,
  _thread: u32,
  tile: u32,
  vectors: usize,
  sums: usize,
  slots: u32,
  bins: u32,
  stokes: u32,
  width: u32,
  threads: u32,
): void {
  const start = index * tile;
  const vectorBytes = 8 * slots * bins * stokes;
  for (let side: u32 = 0; side < width; side++) {
    let to = vectors + side * vectorBytes + 8 * start * bins * stokes;
    for (let slot = start; slot < min(slots, start + tile); slot++) {
      for (let bin: u32 = 0; bin < bins; bin++) {
        for (let s: u32 = 0; s < stokes; s++, to += 8) {
          const from = sums + 8 * (((bin * slots + slot) * stokes + s) * width + side);
          let total: f64 = 0;
          for (let i: u32 = 0; i < threads; i++) total += load<f64>(from + i * width * vectorBytes);
          store<f64>(to, total);
        }
      }
    }
  }
}
