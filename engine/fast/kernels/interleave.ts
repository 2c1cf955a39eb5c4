// Between the solver's vectors, [right side][slot][bin][stokes], and a sweep's, [bin][slot][stokes][right side].

/** As ../system.ts writes it. */
@unmanaged
class Arrays {
  /** Slots are moved this many at a time, so that both layouts stay in the cache. */
  tile: u32;
  slots: u32;
  bins: u32;
  stokes: u32;
  threads: u32;
  vectors: usize;
  signal: usize;
  /** One array like `signal` for each thread. */
  sums: usize;

  @inline get length(): u32 {
    return this.slots * this.bins * this.stokes;
  }
}

/** Zeroes one thread's sums. `width` and `single` are those of the sweep. */
export function clear(part: u32, _thread: u32, arrays: Arrays, width: u32): void {
  memory.fill(arrays.sums + part * 8 * width * arrays.length, 0, 8 * width * arrays.length);
}

/** From `vectors` to `signal`. */
export function spread(tile: u32, _thread: u32, arrays: Arrays, width: u32, single: bool): void {
  if (single) move<f32>(tile, arrays, 2 * width, true);
  else move<f64>(tile, arrays, width, true);
}

/** From the total of the threads' sums to `vectors`. */
export function collect(tile: u32, _thread: u32, arrays: Arrays, width: u32, single: bool): void {
  if (single) move<f32>(tile, arrays, 2 * width, false);
  else move<f64>(tile, arrays, width, false);
}

function move<Real>(tile: u32, arrays: Arrays, sides: u32, spreading: bool): void {
  const start = tile * arrays.tile;
  const count = min(arrays.tile, arrays.slots - start);
  const order = arrays.bins * arrays.stokes;
  const rowBytes = sides * sizeof<Real>();
  const rowStep = arrays.stokes * rowBytes;
  const sumBytes = rowBytes * arrays.length;
  const allSums = arrays.threads * sumBytes;
  for (let side: u32 = 0; side < sides; side++) {
    for (let i: u32 = 0; i < order; i++) {
      const cell = ((i / arrays.stokes) * arrays.slots + start) * arrays.stokes + (i % arrays.stokes);
      let row = (spreading ? arrays.signal : arrays.sums) + cell * rowBytes + side * sizeof<Real>();
      let value = arrays.vectors + 8 * (side * arrays.length + start * order + i);
      for (let left = count; left > 0; left--, row += rowStep, value += 8 * order) {
        if (spreading) store<Real>(row, <Real>load<f64>(value));
        else store<f64>(value, total<Real>(row, row + allSums, sumBytes));
      }
    }
  }
}

function total<Real>(from: usize, end: usize, step: usize): f64 {
  let sum: f64 = 0;
  for (; from != end; from += step) sum += <f64>load<Real>(from);
  return sum;
}
