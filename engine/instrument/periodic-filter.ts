import FFT from 'fft.js';

export type Filter = (data: Float64Array) => Float64Array;

/**
 * The symmetric circulant matrix that multiplies the Fourier mode with `cycles` periods in `length` samples by
 * `gain(cycles)`, for `cycles` from 0 to `length / 2`. Any length is allowed; a power of two is up to four times faster.
 */
export function periodicFilter(length: number, gain: (cycles: number) => number): Filter {
  const gains = new Float64Array(length).map((_, k) => gain(Math.min(k, length - k)));
  if (length > 1 && Number.isInteger(Math.log2(length))) return convolution(complex(gains, length));
  // Lags from -length to length fit in a longer period without wrapping onto each other.
  const kernel = evenInverseTransform(gains);
  return convolution(transform(complex(bothLags(kernel), paddedSize(length))));
}

/** Convolves real data, padded with zeros, with the kernel whose transform is given. */
function convolution(response: Float64Array): Filter {
  const fft = new FFT(response.length / 2);
  const spectrum = new Float64Array(response.length);
  return (data) => {
    const work = complex(data, fft.size);
    fft.transform(spectrum, work);
    multiply(spectrum, response);
    fft.inverseTransform(work, spectrum);
    return data.map((_, t) => work[2 * t]);
  };
}

/** The inverse Fourier transform of a real, even sequence of any length, by Bluestein's chirp convolution. */
function evenInverseTransform(values: Float64Array): Float64Array {
  const n = values.length;
  const angles = values.map((_, k) => (Math.PI * Number(BigInt(k) ** 2n % BigInt(2 * n))) / n);
  const [cos, sin] = [angles.map(Math.cos), angles.map(Math.sin)];
  const size = paddedSize(n);
  const chirped = complex(
    values.map((value, k) => value * cos[k]),
    size,
    values.map((value, k) => -value * sin[k]),
  );
  const spectrum = transform(chirped);
  multiply(spectrum, transform(complex(bothLags(cos), size, bothLags(sin))));
  new FFT(size).inverseTransform(chirped, spectrum);
  return values.map((_, k) => (chirped[2 * k] * cos[k] + chirped[2 * k + 1] * sin[k]) / n);
}

function paddedSize(length: number): number {
  return 2 ** Math.ceil(Math.log2(2 * length));
}

/** An even function of the lag, laid out over one padded period. */
function bothLags(values: Float64Array): Float64Array {
  const size = paddedSize(values.length);
  const period = new Float64Array(size);
  values.forEach((value, lag) => (period[lag] = period[(size - lag) % size] = value));
  return period;
}

/** Real and imaginary parts interleaved, padded with zeros to `size` complex numbers. */
function complex(re: Float64Array, size: number, im?: Float64Array): Float64Array {
  const interleaved = new Float64Array(2 * size);
  for (let i = 0; i < re.length; i++) {
    interleaved[2 * i] = re[i];
    interleaved[2 * i + 1] = im?.[i] ?? 0;
  }
  return interleaved;
}

function transform(input: Float64Array): Float64Array {
  const output = new Float64Array(input.length);
  new FFT(input.length / 2).transform(output, input);
  return output;
}

/** `a *= b`, for complex arrays. */
function multiply(a: Float64Array, b: Float64Array): void {
  for (let i = 0; i < a.length; i += 2) {
    const re = a[i] * b[i] - a[i + 1] * b[i + 1];
    a[i + 1] = a[i] * b[i + 1] + a[i + 1] * b[i];
    a[i] = re;
  }
}
