// The three antenna patterns of Section III A.
import { InputError } from '../errors.js';
import { pixelArea } from '../sphere/healpix.js';
import { range } from '../vectors.js';
import { normalizePeaks, type Peak } from './beam.js';

/** `envelope` is the Gaussian's width in peak spacings. Peaks lower than `cutoff` times the central one are dropped. */
export type Pattern =
  | { readonly kind: 'interferometer-2d' | 'interferometer-1d'; readonly envelope: number; readonly cutoff: number }
  | { readonly kind: 'great-circle'; readonly cutoff: number };

export const MAX_PEAKS_PER_BIN = 20_000;

/** The pattern at one wavelength, with weights that sum to 1. Only the great circle depends on `nside`. */
export function patternPeaks(pattern: Pattern, wavelength: number, nside: number): Peak[] {
  const step = pattern.kind === 'great-circle' ? Math.sqrt(pixelArea(nside)) / 2 : wavelength;
  const width = pattern.kind === 'great-circle' ? wavelength / step : pattern.envelope;
  const peaks = gaussianLattice(width, pattern.cutoff, pattern.kind === 'interferometer-2d').map(
    ({ x, y, weight }) => ({ x: x * step, y: y * step, weight }),
  );
  const reach = Math.max(...peaks.map(({ x, y }) => Math.hypot(x, y)));
  if (reach > Math.PI) {
    throw new InputError(
      `antenna: at wavelength ${wavelength.toPrecision(3)} the outermost ${pattern.kind} peak lies ` +
        `${reach.toPrecision(3)} rad from the boresight, past pi. Lower band.max (it is in radians) or raise ` +
        `antenna.cutoff.`,
    );
  }
  return normalizePeaks(peaks);
}

/** The whole-number points of a line or plane at which a Gaussian of the given width is at least `cutoff`. */
function gaussianLattice(width: number, cutoff: number, plane: boolean): Peak[] {
  const reach = Math.ceil(width * Math.sqrt(-2 * Math.log(cutoff)));
  const count = Math.round(plane ? Math.PI * reach ** 2 : 2 * reach + 1);
  if (count > MAX_PEAKS_PER_BIN) {
    throw new InputError(
      `antenna: the pattern has about ${count} peaks in a bin, but the limit is ${MAX_PEAKS_PER_BIN}. ` +
        `Narrow it or raise antenna.cutoff.`,
    );
  }
  const steps = range(2 * reach + 1).map((i) => i - reach);
  return steps
    .flatMap((x) => (plane ? steps : [0]).map((y) => ({ x, y, weight: Math.exp(-(x * x + y * y) / (2 * width ** 2)) })))
    .filter((peak) => peak.weight >= cutoff);
}
