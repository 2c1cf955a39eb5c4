// What the beam makes of scales finer than a pixel. Only peaks within a few pixels of each other see those together, so
// the sky is taken as flat, and the pixels as a square grid. Lengths are in pixels, and wave numbers in their inverse.
import { peakDirection, type Beam } from '../instrument/beam.js';
import { pixelArea } from '../sphere/healpix.js';
import { dot, range, sum } from '../vectors.js';
import { binMatrix, type BinMatrix } from './colors.js';

export type Wave = readonly [x: number, y: number];

/** HEALPix is no regular grid, so pairs of peaks fade from the sums as a Gaussian of this width, and end at `REACH`. */
const [FADE, REACH] = [1.5, 5];
/** Pairs are filed by their distance, most finely where it is small. Each distance is turned to so many directions. */
const [STEPS, TURNS] = [96, 16];
const DISTANCES = range(STEPS + 1).map((step) => REACH * (step / STEPS) ** 2);
const OFFSETS = DISTANCES.map((distance) =>
  range(TURNS).map((turn): Wave => {
    const angle = (Math.PI * (turn + 0.5)) / TURNS;
    return [distance * Math.cos(angle), distance * Math.sin(angle)];
  }),
);

/** What a pixel's mean keeps of a wave. Bilinear interpolation has the square of this. */
export function squareWindow([x, y]: Wave): number {
  const sinc = (k: number): number => (k === 0 ? 1 : Math.sin(k / 2) / (k / 2));
  return sinc(x) * sinc(y);
}

/** The mean over a pixel of a wave that is interpolated between the pixels' centers, over its value at that center. */
export function meanOfInterpolation([x, y]: Wave): number {
  return ((3 + Math.cos(x)) * (3 + Math.cos(y))) / 16;
}

export interface FineScales {
  /** The block of `M^-1` for a wave this short: `A_pix C_l`, smoothed over l. */
  readonly block: (waveNumber: number) => BinMatrix;
  /** `sum window^power block` over the shorter waves that the grid cannot tell from this one: its aliases. */
  readonly ofAliases: (wave: Wave, power: 2 | 3 | 4) => BinMatrix;
}

/** `depth` is a beam's inverse noise variance, summed over its samples, for each pixel of the sky. */
export function fineScales(nside: number, beams: readonly { beam: Beam; depth: number }[]): FineScales {
  const bins = beams[0].beam.length;
  const pairs = binMatrix(bins, () => 0).map((row) => row.map(() => new Float64Array(STEPS + 1)));
  for (const { beam, depth } of beams) addPairs(pairs, beam, depth, Math.sqrt(pixelArea(nside)));
  const overPairs = (term: (offset: Wave) => number): BinMatrix => {
    const kernel = OFFSETS.map(
      (turned, i) => (Math.exp(-((DISTANCES[i] / FADE) ** 2) / 2) * sum(turned.map(term))) / TURNS,
    );
    return pairs.map((row) => row.map((filed) => dot(filed, kernel)));
  };
  return {
    block: (waveNumber) => overPairs(([x]) => Math.cos(waveNumber * x)),
    // By Poisson's formula, the sum over a wave and all its aliases is one over the few grid points near an offset.
    ofAliases(wave, power) {
      const own = squareWindow(wave) ** power;
      const [alongX, alongY] = wave.map((k) => splineSum(k, power));
      return overPairs(([x, y]) => {
        const [[a, b], [c, d]] = [alongX(x), alongY(y)];
        return a * c - b * d - own * Math.cos(wave[0] * x + wave[1] * y);
      });
    },
  };
}

function addPairs(pairs: Float64Array[][], beam: Beam, depth: number, pixel: number): void {
  const peaks = beam
    .flatMap((inBin, f) => inBin.map((peak) => ({ f, weight: peak.weight, at: peakDirection(peak) })))
    .sort((a, b) => a.at[0] - b.at[0]);
  peaks.forEach((one, i) => {
    for (let j = i; j < peaks.length && peaks[j].at[0] - one.at[0] < REACH * pixel; j++) {
      const { f, weight, at } = peaks[j];
      const distance =
        Math.sqrt((at[0] - one.at[0]) ** 2 + (at[1] - one.at[1]) ** 2 + (at[2] - one.at[2]) ** 2) / pixel;
      const step = Math.floor(STEPS * Math.sqrt(distance / REACH));
      if (step >= STEPS) continue;
      const further = (distance - DISTANCES[step]) / (DISTANCES[step + 1] - DISTANCES[step]);
      const both = depth * one.weight * weight * (i === j ? 0.5 : 1);
      for (const filed of [pairs[one.f][f], pairs[f][one.f]]) {
        filed[step] += both * (1 - further);
        filed[step + 1] += both * further;
      }
    }
  });
}

/** The real and imaginary parts of `sum_n spline(x - n) exp(i k n)`. */
function splineSum(k: number, order: 2 | 3 | 4): (x: number) => [number, number] {
  const [spline, edge] = [SPLINES[order], REACH + order];
  const [cos, sin] = [Math.cos, Math.sin].map((part) => range(2 * edge + 1).map((n) => part(k * (n - edge))));
  return (x) => {
    const total: [number, number] = [0, 0];
    for (let n = Math.ceil(x - order / 2); n < x + order / 2; n++) {
      const height = spline(Math.abs(x - n));
      total[0] += height * cos[n + edge];
      total[1] += height * sin[n + edge];
    }
    return total;
  };
}

/** Two, three and four pixels' top hats, convolved. Their transforms are those powers of `squareWindow`. */
const SPLINES = {
  2: (x: number) => 1 - x,
  3: (x: number) => (x < 0.5 ? 0.75 - x * x : (1.5 - x) ** 2 / 2),
  4: (x: number) => (x < 1 ? 2 / 3 - x * x + x ** 3 / 2 : (2 - x) ** 3 / 6),
};
