// `A s` for a sky in fine pixels. It is wanted once, so nothing is tabulated, and no memory is needed beside the data.
import { peakDirection } from '../instrument/beam.js';
import { beamsOf, dimensionsOf, type Observation } from '../instrument/observation.js';
import { rotationAt, sampleCount, type Pointing } from '../instrument/scans.js';
import { peakAxis, skyAngle } from '../mapmaking/polarization.js';
import { percentDone, type Work } from '../pacing.js';
import { anglesToPixel, pixelCount, vectorToPixel } from '../sphere/healpix.js';
import { interpolator, type Corners } from '../sphere/interpolation.js';
import { rotate, type Vector } from '../sphere/rotation.js';

export interface FineSky {
  readonly nside: number;
  /** `(Nf, Np)`, or `(3, Nf, Np)` with polarization. */
  readonly signal: Float64Array;
  /** A smoothed sky is read between its pixel centers, so that its own pixels leave no steps in the data. */
  readonly interpolation: 'nearest' | 'bilinear';
}

/** The observation's own nside and interpolation play no part. */
export function* sampledSky(observation: Observation, sky: FineSky): Work<Float64Array> {
  const { pointing, polarizationAngles: angles, polarizationEfficiencies: efficiencies } = observation;
  const [{ samples, rows, bins }, pixels, cornersOf] = [dimensionsOf(observation), pixelCount(sky.nside), finder(sky)];
  const beams = beamsOf(observation).map((beam) =>
    beam.flatMap((peaks, f) =>
      peaks.map((peak) => ({ f, weight: peak.weight, direction: peakDirection(peak), axis: peakAxis(peak) })),
    ),
  );
  const read = (map: number, corners: Corners): number => valueAt(sky.signal, map * pixels, corners);
  const data = new Float64Array(rows);
  for (const [done, t] of byPlace(pointing).entries()) {
    const toSky = rotationAt(pointing, t);
    for (let row = t, detector = 0; row < rows; row += samples, detector++) {
      for (const { f, weight, direction, axis } of beams[detector]) {
        const place = rotate(toSky, direction);
        const corners = cornersOf(place);
        data[row] += weight * read(f, corners);
        if (!angles) continue;
        const twoGamma = 2 * (skyAngle(place, rotate(toSky, axis)) + angles[row]);
        const polarized =
          Math.cos(twoGamma) * read(bins + f, corners) + Math.sin(twoGamma) * read(2 * bins + f, corners);
        data[row] += weight * (efficiencies?.[row] ?? 1) * polarized;
      }
    }
    if (done % 64 === 0) yield percentDone('Observing the sky', done, samples);
  }
  return data;
}

const ORDER_NSIDE = 16;

/** The time steps, with those that look at one place together. Their part of the sky then stays in the cache. */
function byPlace(pointing: Pointing): Uint32Array {
  const times = new Uint32Array(sampleCount(pointing)).map((_, t) => t);
  const places = times.map((t) => anglesToPixel(ORDER_NSIDE, pointing[3 * t], pointing[3 * t + 1]));
  return times.sort((a, b) => places[a] - places[b]);
}

/** The pixels that the sky is read from at a place. A result lasts until the next call. */
export function finder({ nside, interpolation }: Omit<FineSky, 'signal'>): (place: Vector) => Corners {
  if (interpolation === 'bilinear') return interpolator(nside);
  const nearest = { pixels: new Uint32Array(1), weights: Float64Array.of(1) };
  return (place) => {
    nearest.pixels[0] = vectorToPixel(nside, place);
    return nearest;
  };
}

/** Of the map that begins at `start`. */
export function valueAt(signal: Float64Array, start: number, { pixels, weights }: Corners): number {
  let value = 0;
  for (let k = 0; k < pixels.length; k++) value += weights[k] * signal[start + pixels[k]];
  return value;
}
