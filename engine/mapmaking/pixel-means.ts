// With interpolation the unknowns are values at the pixels' centers, and sharper than the sky's mean over each pixel.
// Other experiments' maps hold such means, and so does a true sky that is regraded.
import { grayOf } from '../instrument/mixing.js';
import { dimensionsOf, type Observation } from '../instrument/observation.js';
import { pixelCount } from '../sphere/healpix.js';
import { NEIGHBORS, pixelWindow } from '../sphere/pixel-window.js';
import { add, concatenate, range } from '../vectors.js';
import { binMatrix, type BinMatrix } from './colors.js';
import { acrossMaps, type Operator } from './operator.js';

/** The matrix that takes a pixel's maps to the part of them that is interpolated. Nothing for nearest pixels. */
export function interpolatedPart(observation: Observation): BinMatrix | undefined {
  const { interpolation = 'nearest', beam } = observation;
  if (interpolation === 'nearest') return undefined;
  const { sky, shares } = grayOf(observation);
  return binMatrix(beam.length, (f, g) => (interpolation === 'bilinear' ? Number(f === g) : sky[f] * shares[g]));
}

/**
 * For maps end to end: the mean of their interpolation over each pixel, less the pixel's own value. Values that are not
 * `known` (above 0) neither give nor get anything, so a map is taken as flat across its edge.
 */
export function meanLessCenter(nside: number, known: Float64Array): Operator {
  const [{ neighbors, shares }, pixels, { length }] = [pixelWindow(nside), pixelCount(nside), known];
  const product = (transposed: boolean) => (x: Float64Array) => {
    const y = new Float64Array(length);
    for (let own = 0; own < length; own++) {
      if (!(known[own] > 0)) continue;
      const p = own % pixels;
      for (let at = NEIGHBORS * p; at < NEIGHBORS * (p + 1) && shares[at] > 0; at++) {
        const other = own - p + neighbors[at];
        if (!(known[other] > 0)) continue;
        if (transposed) y[other] += shares[at] * x[own];
        y[own] += shares[at] * ((transposed ? 0 : x[other]) - x[own]);
      }
    }
    return y;
  };
  return { rows: length, columns: length, apply: product(false), transpose: product(true) };
}

/** From a signal to its mean over each of the cells, `(Nf, Np)`, that are `known`. Nothing, if it is its own mean. */
export function pixelMeans(observation: Observation, known: Float64Array): Operator['apply'] | undefined {
  const [part, { stokes, pixels }] = [interpolatedPart(observation), dimensionsOf(observation)];
  if (!part) return undefined;
  const change = meanLessCenter(observation.nside, concatenate(range(stokes).map(() => known)));
  return (signal) => add(signal, change.apply(acrossMaps(part, stokes, pixels).apply(signal)));
}
