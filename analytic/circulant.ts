// A circulant matrix of any size, in time `n log n`: Bluestein's chirp over a radix-2 Fourier transform.
import type { Numbers } from './arrays.js';

interface Complex {
  readonly re: Float64Array;
  readonly im: Float64Array;
}

/** The matrix that multiplies the Fourier mode with `cycles` cycles, from 0 to `length / 2`, by its gain. */
export function circulant(length: number, gain: (cycles: number) => number): (data: Numbers) => Float64Array {
  const padded = 2 ** Math.ceil(Math.log2(2 * length));
  const roots = phases(padded / 2, (k) => (-2 * Math.PI * k) / padded);
  const chirp = phases(length, (t) => (-Math.PI * ((t * t) % (2 * length))) / length);
  const kernel = zeros(padded);
  for (let t = 1 - length; t < length; t++) {
    kernel.re[(t + padded) % padded] = chirp.re[Math.abs(t)] / padded;
    kernel.im[(t + padded) % padded] = -chirp.im[Math.abs(t)] / padded;
  }
  transform(kernel, roots);
  const fourier = (z: Complex): Complex => {
    const spectrum = product(transform(product(z, chirp, padded), roots), kernel, padded);
    // Swapping the real and imaginary parts, before and after, inverts a transform.
    return product(swapped(transform(swapped(spectrum), roots)), chirp, length);
  };
  const gains = zeros(length);
  for (let k = 0; k < length; k++) gains.re[k] = gain(Math.min(k, length - k)) / length;
  return (data) => {
    const spectrum = fourier({ re: Float64Array.from(data), im: new Float64Array(length) });
    return fourier(swapped(product(spectrum, gains, length))).im;
  };
}

/** In place, by decimation in frequency. The length is a power of 2. */
function transform(z: Complex, roots: Complex): Complex {
  const { re, im } = z;
  const { length } = re;
  for (let half = length / 2, stride = 1; half >= 1; half >>= 1, stride *= 2) {
    for (let start = 0; start < length; start += 2 * half) {
      for (let i = start, j = start + half, k = 0; i < start + half; i++, j++, k += stride) {
        const real = re[i] - re[j];
        const imaginary = im[i] - im[j];
        re[i] += re[j];
        im[i] += im[j];
        re[j] = real * roots.re[k] - imaginary * roots.im[k];
        im[j] = real * roots.im[k] + imaginary * roots.re[k];
      }
    }
  }
  for (let i = 1, reversed = 0; i < length; i++) {
    let bit = length >> 1;
    for (; reversed & bit; bit >>= 1) reversed ^= bit;
    reversed ^= bit;
    if (i < reversed) [re[i], im[i], re[reversed], im[reversed]] = [re[reversed], im[reversed], re[i], im[i]];
  }
  return z;
}

/** Entry by entry, as far as `b` goes, and zero from there to `length`. */
function product(a: Complex, b: Complex, length: number): Complex {
  const result = zeros(length);
  for (let i = 0; i < b.re.length; i++) {
    result.re[i] = a.re[i] * b.re[i] - a.im[i] * b.im[i];
    result.im[i] = a.re[i] * b.im[i] + a.im[i] * b.re[i];
  }
  return result;
}

function phases(length: number, angle: (i: number) => number): Complex {
  const angles = new Float64Array(length).map((_, i) => angle(i));
  return { re: angles.map(Math.cos), im: angles.map(Math.sin) };
}

function swapped({ re, im }: Complex): Complex {
  return { re: im, im: re };
}

function zeros(length: number): Complex {
  return { re: new Float64Array(length), im: new Float64Array(length) };
}
