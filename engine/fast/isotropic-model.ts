// What `M^-1` would be if the scan covered every orientation evenly: one matrix over bins for each degree l.
import { beamsOf, dimensionsOf, type Observation } from '../instrument/observation.js';
import { binMatrix, colorBasis, type BinMatrix } from '../mapmaking/colors.js';
import { harmonicBlocks } from '../mapmaking/harmonic-blocks.js';
import { tracedPrecision } from '../mapmaking/traced-precision.js';
import { pixelArea } from '../sphere/healpix.js';
import { range, split, sum } from '../vectors.js';

/** Time steps from which the mean pixel block is estimated. */
const BLOCK_SAMPLES = 256;
/**
 * `W_l^2 = exp(-l (l + 1) A_pix / WINDOW)`. A square pixel's window has 12. Leaning further toward the pixel block, which
 * errs on the safe side for weak colors, saves a fifth of the iterations.
 */
const WINDOW = 6;
/** The paper's interferometers are above 1e-2, and its great circle is below 1e-8. */
const WEAKEST_COLOR = 1e-3;

export interface IsotropicModel {
  /** `A_pix W_l^2 C_l + (1 - W_l^2) D` for l up to `lmax`, with `D` the mean pixel block. */
  readonly degrees: readonly BinMatrix[];
  /** The mean of the same over the rest of the `Np` modes. */
  readonly beyond: BinMatrix;
}

export function isotropicModel(observation: Observation, lmax: number): IsotropicModel {
  const { nside, noise } = observation;
  const { pixels, bins, samples, detectors } = dimensionsOf(observation);
  const last = Math.max(lmax + 1, Math.round(Math.sqrt(pixels)) - 1);
  const area = pixelArea(nside);
  const weights = noise.weights && split(noise.weights, detectors).map(sum);
  const spectra = beamsOf(observation).map((beam, i) =>
    harmonicBlocks({ beam, samples: weights?.[i] ?? samples, sigma: noise.sigma, lmax: last }),
  );
  const traced = tracedPrecision(observation, BLOCK_SAMPLES);
  const all = range(last + 1).map((l) => {
    const window = Math.exp((-l * (l + 1) * area) / WINDOW);
    return binMatrix(bins, (f, g) => {
      return area * window * sum(spectra.map((blocks) => blocks[l][f][g])) + ((1 - window) * traced[f][g]) / pixels;
    });
  });
  const high = range(last + 1).slice(lmax + 1);
  const modes = sum(high.map((l) => 2 * l + 1));
  return {
    degrees: all.slice(0, lmax + 1),
    beyond: binMatrix(bins, (f, g) => sum(high.map((l) => (2 * l + 1) * all[l][f][g])) / modes),
  };
}

/**
 * Whether the beam tells every color apart within a pixel. If not, the weakest colors are nearly null at every l. The
 * plain iteration leaves those for last, whereas a preconditioner fills them with amplified noise from the start.
 */
export function separatesColors(observation: Observation): boolean {
  const block = tracedPrecision(observation, BLOCK_SAMPLES);
  const correlation = binMatrix(block.length, (f, g) =>
    f === g ? 1 : block[f][g] / Math.sqrt(block[f][f]) / Math.sqrt(block[g][g]) || 0,
  );
  return colorBasis(correlation).eigenvalues.every((value) => value > WEAKEST_COLOR);
}
