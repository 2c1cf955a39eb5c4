// The noise of each pixel of the maps and the colors, as `solve` writes it.
import { binMatrix, type BinMatrix } from '../../engine/mapmaking/colors.js';
import { range } from '../../engine/vectors.js';
import { visitCovariances, type CellBlocks, type NoiseSample } from '../error/pixel-noise.js';

/** With more values in a pixel, their covariance would be many times the size of the maps. */
const MAX_ORDER = 12;

/** NaN outside the pixels that were asked for. */
export interface ErrorBars {
  /** Laid out like the maps. */
  readonly rms: Float64Array;
  /** A map for each entry of the upper triangle, row by row. Absent where that is too large. */
  readonly covariance?: Float64Array[];
  /** Between a pixel's values, as a mean over the well-seen pixels. */
  readonly correlations: BinMatrix;
}

export interface NoiseSource extends NoiseSample {
  readonly blocks: CellBlocks;
  readonly depth: Float64Array;
  readonly pixels: readonly number[];
}

/** Of the maps `basis s`, for each Stokes parameter. */
export function errorBars({ blocks, depth, pixels, ...sample }: NoiseSource, basis: BinMatrix): ErrorBars {
  const [bins, { length }] = [basis.length, depth];
  const order = (blocks.length === 1 ? 1 : 3) * bins;
  const rms = new Float64Array(order * length).fill(NaN);
  const pairs = range(order).flatMap((i) => range(order - i).map((j) => [i, i + j]));
  const covariance = order <= MAX_ORDER ? pairs.map(() => new Float64Array(length).fill(NaN)) : undefined;
  const [totals, half, own] = range(3).map(() => new Float64Array(order ** 2));
  const terms = basis.map((row) => range(bins).filter((f) => row[f] !== 0));
  /** `(basis from)^T`. */
  const turn = (from: Float64Array, to: Float64Array): void => {
    for (let i = 0; i < order; i++) {
      const [row, first] = [basis[i % bins], i - (i % bins)];
      for (let j = 0; j < order; j++) {
        let total = 0;
        for (const f of terms[i % bins]) total += row[f] * from[(first + f) * order + j];
        to[j * order + i] = total;
      }
    }
  };
  let count = 0;
  visitCovariances(blocks, depth, pixels, sample, (p, given) => {
    turn(given, half);
    turn(half, own);
    for (let i = 0; i < order; i++) rms[i * length + p] = Math.sqrt(own[i * (order + 1)]);
    covariance?.forEach((map, k) => (map[p] = own[pairs[k][0] * order + pairs[k][1]]));
    if (!(depth[p] > 0) || Number.isNaN(own[0])) return;
    count++;
    for (const [i, j] of pairs)
      totals[i * order + j] += own[i * order + j] / rms[i * length + p] / rms[j * length + p] || 0;
  });
  const correlations = binMatrix(order, (i, j) => totals[Math.min(i, j) * order + Math.max(i, j)] / (count || 1));
  return { rms, covariance, correlations };
}
