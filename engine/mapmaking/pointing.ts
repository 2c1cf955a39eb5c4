// The polychromatic pointing matrix of eq. 2.5, for a beam made of delta peaks.
import { peakDirection, type Beam } from '../instrument/beam.js';
import { rotationAt, sampleCount, type Pointing } from '../instrument/scans.js';
import { pixelCount, vectorToPixel } from '../sphere/healpix.js';
import { CORNERS, interpolator } from '../sphere/interpolation.js';
import { rotate, type Vector } from '../sphere/rotation.js';
import { product, range } from '../vectors.js';
import type { Operator } from './operator.js';

/** Where the peaks fall. A weight belongs to a peak and not to a time step, so the pixel is all that an entry stores. */
export interface PointingTable {
  readonly pixels: number;
  readonly samples: number;
  /** For each bin: the weight of peak k, and at `t * peaks + k` the pixel under it at time t. */
  readonly bins: readonly { readonly weights: Float64Array; readonly hit: Uint16Array | Uint32Array }[];
  /** Laid out like `hit`: the share of the peak that goes to that pixel. Default 1. */
  readonly shares?: readonly Float64Array[];
}

export function bytesPerEntry(nside: number): 2 | 4 {
  return pixelCount(nside) <= 2 ** 16 ? 2 : 4;
}

export function pointingTable(nside: number, beam: Beam, pointing: Pointing): PointingTable {
  const table = emptyTable(nside, beam, pointing);
  forEachPeak(beam, pointing, (f, entry, place) => (table.bins[f].hit[entry] = vectorToPixel(nside, place)));
  return table;
}

/** Bilinear pointing is the sum of four such matrices: one for each of the pixels around a peak. */
export function cornerTables(nside: number, beam: Beam, pointing: Pointing): PointingTable[] {
  const cornersOf = interpolator(nside);
  const tables = range(CORNERS)
    .map(() => emptyTable(nside, beam, pointing))
    .map((table) => ({ ...table, shares: table.bins.map(({ hit }) => new Float64Array(hit.length)) }));
  forEachPeak(beam, pointing, (f, entry, place) => {
    const { pixels, weights } = cornersOf(place);
    tables.forEach(({ bins, shares }, k) => {
      bins[f].hit[entry] = pixels[k];
      shares[f][entry] = weights[k];
    });
  });
  return tables;
}

function emptyTable(nside: number, beam: Beam, pointing: Pointing): PointingTable {
  const samples = sampleCount(pointing);
  const PixelArray = bytesPerEntry(nside) === 2 ? Uint16Array : Uint32Array;
  const bins = beam.map((peaks) => ({
    weights: Float64Array.from(peaks, (peak) => peak.weight),
    hit: new PixelArray(samples * peaks.length),
  }));
  return { pixels: pixelCount(nside), samples, bins };
}

function forEachPeak(beam: Beam, pointing: Pointing, visit: (f: number, entry: number, place: Vector) => void): void {
  const directions = beam.map((peaks) => peaks.map(peakDirection));
  for (let t = 0; t < sampleCount(pointing); t++) {
    const toSky = rotationAt(pointing, t);
    for (let f = 0; f < beam.length; f++) {
      const peaks = directions[f].length;
      for (let k = 0; k < peaks; k++) visit(f, t * peaks + k, rotate(toSky, directions[f][k]));
    }
  }
}

/**
 * `d_t = sum_f sum_k w_fk s[f, pixel(R_t r_fk)]`. Each entry can carry a further factor, `response[f]`, laid out like
 * the table; that is how a detector sees Q and U.
 */
export function pointingOperator(table: PointingTable, response?: readonly Float64Array[]): Operator {
  const { pixels, samples, bins, shares } = table;
  const allFactors = response?.map((own, f) => (shares ? product(own, shares[f]) : own)) ?? shares;
  return {
    rows: samples,
    columns: bins.length * pixels,
    apply(signal) {
      const data = new Float64Array(samples);
      bins.forEach(({ weights, hit }, f) => {
        const map = signal.subarray(f * pixels);
        const factors = allFactors?.[f];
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
        const factors = allFactors?.[f];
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
