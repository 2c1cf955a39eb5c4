// What a smooth sky does within its pixels, which no pointing model holds. Around each pixel's center the sky is taken
// as the quadratic that fits the pixel's neighbors best.
import { peakDirection, type Peak } from '../instrument/beam.js';
import { grayOf, mixedBeam } from '../instrument/mixing.js';
import { beamsOf, dimensionsOf, type Observation } from '../instrument/observation.js';
import { rotationAt } from '../instrument/scans.js';
import { peakAxis, skyAngle } from '../mapmaking/polarization.js';
import { percentDone, type Work } from '../pacing.js';
import { backward, cholesky, forward } from '../small-matrices.js';
import { pixelArea, pixelToAngles, vectorToPixel } from '../sphere/healpix.js';
import { CORNERS, interpolator } from '../sphere/interpolation.js';
import { anglesToVector, eulerRotation, invert, rotate, type Rotation, type Vector } from '../sphere/rotation.js';
import { dot, range, sum } from '../vectors.js';

/** Neighbors are looked for in so many directions, at these distances in pixels. That finds the eight around. */
const [DIRECTIONS, DISTANCES] = [12, [1, 1.4]];
/** Against a neighbor's weight of about 1. It holds at 0 the terms that the neighbors of a pixel at an edge leave open. */
const RIDGE = 1e-2;
const TERMS = 5;

interface Patch {
  readonly center: Vector;
  /** To coordinates along south and east at the center. */
  readonly frame: Rotation;
  /** For I, Q and U: of x, y, x^2, x y and y^2, with x and y in pixels. */
  readonly coefficients: number[][];
}

/** How much of the data is computed. Other rows are 0. */
export interface Extent {
  readonly times: readonly number[];
  /** Only the brightest peaks are read: those that hold this share of the squares of the weights. */
  readonly peakShare: number;
}

/**
 * The data of the smooth gray sky through `gray`, `(Np)` or `(3, Np)`, less those of the observation's own model of
 * it. Only pixels that are `usable` count.
 */
export function* subpixelData(
  observation: Observation,
  gray: Float64Array,
  usable: Float64Array,
  { times, peakShare }: Extent,
): Work<Float64Array> {
  const { nside, pointing, polarizationAngles: angles, polarizationEfficiencies: efficiencies } = observation;
  const { samples, rows } = dimensionsOf(observation);
  const [size, patches] = [Math.sqrt(pixelArea(nside)), Array<Patch | undefined>(usable.length)];
  const patchOf = (pixel: number): Patch => (patches[pixel] ??= fitPatch(nside, pixel, gray, usable));
  const cornersOf = (observation.interpolation ?? 'nearest') === 'nearest' ? undefined : interpolator(nside);
  const sky = grayOf(observation).sky.map((level) => [level]);
  const beams = beamsOf(observation).map((beam) =>
    brightest(mixedBeam(beam, sky)[0], peakShare).map((peak) => ({
      weight: peak.weight,
      direction: peakDirection(peak),
      axis: peakAxis(peak),
    })),
  );
  const [data, missed] = [new Float64Array(rows), new Float64Array(TERMS)];
  for (const [done, t] of times.entries()) {
    const toSky = rotationAt(pointing, t);
    for (let row = t, detector = 0; row < rows; row += samples, detector++) {
      for (const { weight, direction, axis } of beams[detector]) {
        const place = rotate(toSky, direction);
        const pixel = vectorToPixel(nside, place);
        if (!usable[pixel]) continue;
        const { frame, coefficients } = patchOf(pixel);
        addTerms(missed.fill(0), frame, place, size, 1);
        const corners = cornersOf?.(place);
        for (let k = 0; corners && k < CORNERS; k++)
          addTerms(missed, frame, patchOf(corners.pixels[k]).center, size, -corners.weights[k]);
        data[row] += weight * dot(missed, coefficients[0]);
        if (!angles) continue;
        const twoGamma = 2 * (skyAngle(place, rotate(toSky, axis)) + angles[row]);
        const polarized =
          Math.cos(twoGamma) * dot(missed, coefficients[1]) + Math.sin(twoGamma) * dot(missed, coefficients[2]);
        data[row] += weight * (efficiencies?.[row] ?? 1) * polarized;
      }
    }
    if (done % 256 === 0) yield percentDone('Looking for a leak into the colors', done, times.length);
  }
  return data;
}

function brightest(peaks: readonly Peak[], share: number): Peak[] {
  let wanted = share * sum(peaks.map(({ weight }) => weight ** 2));
  const sorted = peaks.toSorted((a, b) => b.weight ** 2 - a.weight ** 2);
  return sorted.filter(({ weight }) => (wanted -= weight ** 2) + weight ** 2 > 0);
}

function fitPatch(nside: number, pixel: number, gray: Float64Array, usable: Float64Array): Patch {
  const [[theta, phi], size, pixels] = [pixelToAngles(nside, pixel), Math.sqrt(pixelArea(nside)), usable.length];
  const toSky = eulerRotation(theta, phi, 0);
  const around = DISTANCES.flatMap((distance) =>
    range(DIRECTIONS).map((i) =>
      vectorToPixel(nside, rotate(toSky, anglesToVector(distance * size, (2 * Math.PI * i) / DIRECTIONS))),
    ),
  );
  const [neighbors, frame] = [[...new Set(around)].filter((other) => usable[other]), invert(toSky)];
  const terms = neighbors.map((other) =>
    addTerms(new Float64Array(TERMS), frame, anglesToVector(...pixelToAngles(nside, other)), size, 1),
  );
  const factor = cholesky(
    range(TERMS).map((i) => range(TERMS).map((j) => sum(terms.map((own) => own[i] * own[j])) + (i === j ? RIDGE : 0))),
  );
  const coefficients = range(gray.length / pixels).map((s) => {
    const rises = neighbors.map((other) => gray[s * pixels + other] - gray[s * pixels + pixel]);
    const pulls = range(TERMS).map((i) => sum(terms.map((own, k) => own[i] * rises[k])));
    return backward(factor, forward(factor, pulls));
  });
  return { center: anglesToVector(theta, phi), frame, coefficients };
}

function addTerms(terms: Float64Array, frame: Rotation, place: Vector, size: number, weight: number): Float64Array {
  const local = rotate(frame, place);
  const x = local[0] / size;
  const y = local[1] / size;
  terms[0] += weight * x;
  terms[1] += weight * y;
  terms[2] += weight * x * x;
  terms[3] += weight * x * y;
  terms[4] += weight * y * y;
  return terms;
}
