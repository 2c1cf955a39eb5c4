// What `M^-1` would be if the scan covered every orientation evenly: one matrix over bins for each degree l.
import { detectorSample } from '../instrument/detector-sample.js';
import { beamsOf, dimensionsOf, type Observation } from '../instrument/observation.js';
import { binMatrix, colorBasis, type BinMatrix } from '../mapmaking/colors.js';
import { harmonicBlocks } from '../mapmaking/harmonic-blocks.js';
import { lastDegree, meanBlock, pixelizedBlocks } from '../mapmaking/pixelized-blocks.js';
import { tracedPrecision } from '../mapmaking/traced-precision.js';
import { summedRows, wholeOf } from '../ranks.js';
import { chunks, range, split, sum } from '../vectors.js';

/** Time steps from which the mean pixel block is estimated: fewer, where many detectors give that many rows. */
const [BLOCK_SAMPLES, BLOCK_ROWS] = [256, 4096];
/** A window that falls twice as fast as a square pixel's leans on the pixel block, which is safe for weak colors and saves iterations. */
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
  const last = Math.max(lmax + 1, lastDegree(nside));
  const weights = noise.weights && split(noise.weights, detectors).map(sum);
  const spectra = detectorSample(beamsOf(observation)).map(({ beam, first, count }) =>
    harmonicBlocks({
      beam,
      samples: weights ? sum(weights.slice(first, first + count)) : count * samples,
      sigma: noise.sigma,
      lmax: last,
    }),
  );
  const traced = sampledBlock(observation);
  const ours = range(last + 1).flatMap((l) => binMatrix(bins, (f, g) => sum(spectra.map((own) => own[l][f][g]))));
  const blocks = chunks(summedRows(observation, ours), bins);
  const all = pixelizedBlocks(
    nside,
    blocks,
    binMatrix(bins, (f, g) => traced[f][g] / pixels),
    WINDOW,
  );
  return { degrees: all.slice(0, lmax + 1), beyond: meanBlock(all.slice(lmax + 1), lmax + 1) };
}

/**
 * Whether the beam tells every color apart within a pixel. If not, the weakest colors are nearly null at every l. The
 * plain iteration leaves those for last, whereas a preconditioner fills them with amplified noise from the start.
 */
export function separatesColors(observation: Observation): boolean {
  const block = sampledBlock(observation);
  const correlation = binMatrix(block.length, (f, g) =>
    f === g ? 1 : block[f][g] / Math.sqrt(block[f][f]) / Math.sqrt(block[g][g]) || 0,
  );
  return colorBasis(correlation).eigenvalues.every((value) => value > WEAKEST_COLOR);
}

function sampledBlock(observation: Observation): BinMatrix {
  const samples = Math.min(BLOCK_SAMPLES, Math.ceil(BLOCK_ROWS / wholeOf(observation).beams.length));
  return summedRows(observation, tracedPrecision(observation, samples));
}
