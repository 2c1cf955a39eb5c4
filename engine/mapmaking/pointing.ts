// The polychromatic pointing matrix of eq. 2.5, for a beam made of delta peaks.
import { peakDirection, type Beam } from '../instrument/beam.js';
import { rotationAt, sampleCount, type Pointing } from '../instrument/scans.js';
import { pixelCount, vectorToPixel } from '../sphere/healpix.js';
import { rotate } from '../sphere/rotation.js';
import type { Operator } from './operator.js';

/** Where the peaks fall. A weight belongs to a peak and not to a time step, so the pixel is all that an entry stores. */
export interface PointingTable {
  readonly pixels: number;
  readonly samples: number;
  /** For each bin: the weight of peak k, and at `t * peaks + k` the pixel under it at time t. */
  readonly bins: readonly { readonly weights: Float64Array; readonly hit: Uint16Array | Uint32Array }[];
}

export function bytesPerEntry(nside: number): 2 | 4 {
  return pixelCount(nside) <= 2 ** 16 ? 2 : 4;
}

export function pointingTable(nside: number, beam: Beam, pointing: Pointing): PointingTable {
  const samples = sampleCount(pointing);
  const PixelArray = bytesPerEntry(nside) === 2 ? Uint16Array : Uint32Array;
  const directions = beam.map((peaks) => peaks.map(peakDirection));
  const bins = beam.map((peaks) => ({
    weights: Float64Array.from(peaks, (peak) => peak.weight),
    hit: new PixelArray(samples * peaks.length),
  }));
  for (let t = 0; t < samples; t++) {
    const toSky = rotationAt(pointing, t);
    for (let f = 0; f < bins.length; f++) {
      const peaks = directions[f].length;
      for (let k = 0; k < peaks; k++)
        bins[f].hit[t * peaks + k] = vectorToPixel(nside, rotate(toSky, directions[f][k]));
    }
  }
  return { pixels: pixelCount(nside), samples, bins };
}

/**
 * `d_t = sum_f sum_k w_fk s[f, pixel(R_t r_fk)]`. Each entry can carry a further factor, `response[f]`, laid out like
 * the table; that is how a detector sees Q and U.
 */
export function pointingOperator({ pixels, samples, bins }: PointingTable, response?: Float64Array[]): Operator {
  return {
    rows: samples,
    columns: bins.length * pixels,
    apply(signal) {
      const data = new Float64Array(samples);
      bins.forEach(({ weights, hit }, f) => {
        const map = signal.subarray(f * pixels);
        const factors = response?.[f];
        for (let t = 0, entry = 0; t < samples; t++) {
          let total = 0;
          for (let k = 0; k < weights.length; k++, entry++) {
            total += (factors ? weights[k] * factors[entry] : weights[k]) * map[hit[entry]];
          }
          data[t] += total;
        }
      });
      return data;
    },
    transpose(data) {
      const signal = new Float64Array(bins.length * pixels);
      bins.forEach(({ weights, hit }, f) => {
        const map = signal.subarray(f * pixels);
        const factors = response?.[f];
        for (let t = 0, entry = 0; t < samples; t++) {
          const value = data[t];
          for (let k = 0; k < weights.length; k++, entry++) {
            map[hit[entry]] += (factors ? weights[k] * factors[entry] : weights[k]) * value;
          }
        }
      });
      return signal;
    },
  };
}
