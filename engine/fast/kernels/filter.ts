// `N^-1` for correlated noise: a circular convolution by Fourier transform, of two right sides at a time.
// An element is two v128, the real and the imaginary parts, with one right side in each lane.

/** As ../noise-filter.ts writes it. */
@unmanaged
class Filter {
  samples: u32;
  paddedSamples: u32;
  /** Elements in the transform: a power of two. */
  size: u32;
  /** u32 for each sorted sample: its time step. */
  order: usize;
  /** u32 for each detector: the address of its inverse variances. */
  inverseVariances: usize;
  /** The cosine and sine of `pi j / half` at `half + j`, for each power of two `half` below `size`. */
  twiddles: usize;
  /** f64 for each frequency, in the transform's own (bit-reversed) order. */
  gains: usize;
  /** `size` elements for each thread. */
  work: usize;
}

/** Transforms the first thread's elements, which is how the gains are found. */
export function transformWork(_item: u32, _thread: u32, filter: Filter): void {
  forward(filter.work, filter.size >> 1, filter.twiddles);
}

/**
 * Filters sorted `data`, [detector][sample][right side], in place. An item is one pair of sides of one detector.
 * `width` and `single` are those of the sweep.
 */
export function filterData(item: u32, thread: u32, filter: Filter, data: usize, width: u32, single: bool): void {
  const pairBytes: u32 = single ? 8 : 16;
  const pairsInRow = (8 * width) / pairBytes;
  const detector = item / pairsInRow;
  const pairs = data + 8 * width * detector * filter.paddedSamples + pairBytes * (item % pairsInRow);
  const variances = <usize>load<u32>(filter.inverseVariances + 4 * detector);
  const work = filter.work + 32 * thread * filter.size;
  memory.fill(work, 0, 32 * filter.size);
  for (let i: u32 = 0; i < filter.samples; i++) {
    const at = pairs + 8 * width * i;
    const pair = single ? f64x2.promote_low_f32x4(v128.load64_zero(at)) : v128.load(at);
    v128.store(work + 32 * load<u32>(filter.order + 4 * i), whiten(pair, variances + 8 * i));
  }
  forward(work, filter.size >> 1, filter.twiddles);
  for (let i: u32 = 0; i < 2 * filter.size; i++) {
    v128.store(work + 16 * i, f64x2.mul(v128.load(work + 16 * i), v128.load64_splat(filter.gains + 8 * (i >> 1))));
  }
  backward(work, filter.size >> 1, filter.twiddles);
  for (let i: u32 = 0; i < filter.paddedSamples; i++) {
    let pair = f64x2.splat(0);
    if (i < filter.samples) pair = whiten(v128.load(work + 32 * load<u32>(filter.order + 4 * i)), variances + 8 * i);
    if (single) v128.store64_lane(pairs + 8 * width * i, f32x4.demote_f64x2_zero(pair), 0);
    else v128.store(pairs + 8 * width * i, pair);
  }
}

function whiten(pair: v128, inverseVariance: usize): v128 {
  const weight = load<f64>(inverseVariance);
  return weight == 0 ? f64x2.splat(0) : f64x2.mul(pair, f64x2.splat(sqrt(weight)));
}

/** Decimation in frequency, of `2 half` elements. Recursion keeps the later stages in the cache. */
function forward(start: usize, half: u32, twiddles: usize): void {
  for (let j: u32 = 0; j < half; j++) {
    const a = start + 32 * j;
    const b = a + 32 * half;
    const cos = v128.load64_splat(twiddles + 16 * (half + j));
    const sin = v128.load64_splat(twiddles + 16 * (half + j), 8);
    const re = f64x2.sub(v128.load(a), v128.load(b));
    const im = f64x2.sub(v128.load(a, 16), v128.load(b, 16));
    v128.store(a, f64x2.add(v128.load(a), v128.load(b)));
    v128.store(a, f64x2.add(v128.load(a, 16), v128.load(b, 16)), 16);
    v128.store(b, f64x2.add(f64x2.mul(re, cos), f64x2.mul(im, sin)));
    v128.store(b, f64x2.sub(f64x2.mul(im, cos), f64x2.mul(re, sin)), 16);
  }
  if (half <= 1) return;
  forward(start, half >> 1, twiddles);
  forward(start + 32 * half, half >> 1, twiddles);
}

/** Undoes `forward`, but for a factor of `2 half`. */
function backward(start: usize, half: u32, twiddles: usize): void {
  if (half > 1) {
    backward(start, half >> 1, twiddles);
    backward(start + 32 * half, half >> 1, twiddles);
  }
  for (let j: u32 = 0; j < half; j++) {
    const a = start + 32 * j;
    const b = a + 32 * half;
    const cos = v128.load64_splat(twiddles + 16 * (half + j));
    const sin = v128.load64_splat(twiddles + 16 * (half + j), 8);
    const re = f64x2.sub(f64x2.mul(v128.load(b), cos), f64x2.mul(v128.load(b, 16), sin));
    const im = f64x2.add(f64x2.mul(v128.load(b, 16), cos), f64x2.mul(v128.load(b), sin));
    v128.store(b, f64x2.sub(v128.load(a), re));
    v128.store(b, f64x2.sub(v128.load(a, 16), im), 16);
    v128.store(a, f64x2.add(v128.load(a), re));
    v128.store(a, f64x2.add(v128.load(a, 16), im), 16);
  }
}
