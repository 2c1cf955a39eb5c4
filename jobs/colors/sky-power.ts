// The power spectra of the scenario's sky in intensity, measured from its maps where the scan looks.
import { sampleCount, type Pointing } from '../../engine/instrument/scans.js';
import { binMatrix, colorBasis, colorMaps } from '../../engine/mapmaking/colors.js';
import type { SkyPower } from '../../engine/mapmaking/forecast.js';
import { lastDegree } from '../../engine/mapmaking/pixelized-blocks.js';
import { finder, valueAt, type FineSky } from '../../engine/sky/sampling.js';
import { skyDegree, smoothStokes } from '../../engine/sky/smoothing.js';
import { analyze, powerSpectrum } from '../../engine/sphere/harmonics.js';
import { anglesToPixel, pixelCount, pixelToVector } from '../../engine/sphere/healpix.js';
import { concatenate, dot, range, rootMeanSquare, scale, split, sum } from '../../engine/vectors.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { skyDetail } from '../../harness/scenario/sky-detail.js';

/** The sky is cut down to its brightest mixes of bins: at most so many, with at least this share of the first's power. */
const [MOST_FIELDS, FAINTEST] = [4, 1e-10];

/** A scan's boresights, and the share of the sky that they cover. */
interface Field {
  readonly pointing: Pointing;
  readonly share: number;
}

export function skyPower({ scenario, sky }: Experiment, field?: Field): SkyPower {
  const [{ bins }, { signal, fine }] = [scenario.band, sky()];
  // Of a finer sky, points are picked and not averaged, so that its finest detail keeps its power.
  const nside = fine ? 2 * scenario.nside : scenario.nside;
  const observed: FineSky = fine ?? { nside, signal, interpolation: 'nearest' };
  const window = field ? windowOf(field, nside) : new Float64Array(pixelCount(nside)).fill(1);
  const maps = pointsOf(observed, bins, nside).map((map) => {
    const mean = dot(map, window) / sum(window);
    return map.map((value, p) => (value - mean) * window[p]);
  });
  const { eigenvalues, colors } = colorBasis(binMatrix(bins, (f, g) => dot(maps[f], maps[g])));
  const spectra = colors.slice(0, MOST_FIELDS).filter((_, i) => i === 0 || eigenvalues[i] > FAINTEST * eigenvalues[0]);
  // That detail shows in all the modes of the points.
  const lmax = Math.min(skyDegree(observed.nside, skyDetail(scenario).fwhm), lastDegree(nside));
  const fields = split(colorMaps(spectra, concatenate(maps)), spectra.length).map((map) =>
    analyze(map, nside, lmax, 0),
  );
  const cross = fields.map((a) => fields.map((b) => powerSpectrum(a, b)));
  return { spectra, power: range(lmax + 1).map((l) => binMatrix(spectra.length, (i, j) => cross[i][j][l])) };
}

/** Each bin's intensity at the pixel centers of `nside`. */
function pointsOf(sky: FineSky, bins: number, nside: number): Float64Array[] {
  const [cornersOf, maps] = [finder(sky), range(bins).map(() => new Float64Array(pixelCount(nside)))];
  for (let p = 0; p < pixelCount(nside); p++) {
    const corners = cornersOf(pixelToVector(nside, p));
    maps.forEach((map, f) => (map[p] = valueAt(sky.signal, f * pixelCount(sky.nside), corners)));
  }
  return maps;
}

const WINDOW_NSIDE = 16;
/** In radians: some pixels of that nside, so that the window has no detail of its own. */
const NARROWEST = 0.3;

/** The density of the boresights, smoothed over the field's radius, with an rms of 1. */
function windowOf({ pointing, share }: Field, nside: number): Float64Array {
  const counts = new Float64Array(pixelCount(WINDOW_NSIDE));
  for (let t = 0; t < sampleCount(pointing); t++)
    counts[anglesToPixel(WINDOW_NSIDE, pointing[3 * t], pointing[3 * t + 1])]++;
  const [window] = smoothStokes([counts], Math.max(NARROWEST, 2 * Math.sqrt(share)), nside);
  return scale(window, 1 / rootMeanSquare(window));
}
