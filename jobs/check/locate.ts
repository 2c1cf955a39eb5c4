// Where on the sky, and in which color, maps are off.
import { STOKES } from '../../engine/constants.js';
import { pixelToAngles } from '../../engine/sphere/healpix.js';
import { known, rootMeanSquare, sum } from '../../engine/vectors.js';
import { packMap } from '../../harness/results/packed-map.js';
import { finite } from '../../properties/measurement.js';
import { seenColorMaps } from '../coverage.js';
import { leveled } from '../leveling.js';
import type { Coverage } from './depth.js';
import type { Standard } from './judge.js';
import { WEAK_SHARE, type ColorError } from './result.js';

/** The error in one color of I, Q or U. */
export interface ColorFigures {
  readonly color: number;
  readonly stokes: number;
  /** NaN outside the judged pixels. */
  readonly map: Float64Array;
  readonly noiseRms: number;
  readonly overNoise: number;
  /** The pixel that is most off for its own noise, and by how much. */
  readonly worstPixel: number;
  readonly worstOverNoise: number;
}

/** A color with less than this share of the largest noise has none: the data do not see it. */
const UNSEEN_COLOR = 1e-9;

/** The color maps of a signal over some cells, as `[stokes][color]`, with the null monopoles taken out. */
export function colorsOver(signal: Float64Array, cells: Float64Array, { colors, beams }: Standard): Float64Array[][] {
  if (sum(cells) > 0) return seenColorMaps(colors, leveled(signal, beams, cells), cells);
  return seenColorMaps(
    colors,
    signal.map(() => NaN),
    cells,
  );
}

export function colorFigures(
  error: Float64Array,
  judged: Float64Array,
  { depth }: Coverage,
  level: number,
  standard: Standard,
): ColorFigures[] {
  const { yardstick, noiseCells } = standard;
  const shared = noiseCells.map((count, i) => judged[i] && count);
  // Under another pointing the judged cells may lie where the yardstick has no noise.
  const alike = sum(shared.map(Math.sign)) >= sum(judged.map(Math.sign)) / 2 && sum(shared) > 0;
  // With several bins, the means of Q and U are nearly null on a patch, and no solve settles them or their noise.
  const judgedOver = (signal: Float64Array, cells: Float64Array): Float64Array[][] =>
    colorsOver(signal, cells, standard).map((maps, s) => (s > 0 && maps.length > 1 ? maps.map(withoutMean) : maps));
  const draws = yardstick.draws.map(({ maps }) => judgedOver(maps, alike ? shared : noiseCells));
  const errors = judgedOver(error, judged);
  const noise = errors.map((maps, s) =>
    maps.map((_, c) => level * rootMeanSquare(draws.map((draw) => rms(draw[s][c])))),
  );
  const largest = Math.max(...noise.flat());
  const variances = depth.filter((_, p) => Number.isFinite(errors[0][0][p])).map((value) => 1 / value);
  const meanVariance = sum(variances) / variances.length;
  return errors.flatMap((maps, stokes) =>
    maps.map((map, color) => {
      const noiseRms = noise[stokes][color];
      const over = (size: number): number => (noiseRms > UNSEEN_COLOR * largest ? size / noiseRms : 0);
      const size = (p: number): number => Math.abs(map[p]) * Math.sqrt(depth[p] * meanVariance) || 0;
      const worstPixel = map.reduce((worst, _, p) => (size(p) > size(worst) ? p : worst), 0);
      return {
        color,
        stokes,
        map,
        noiseRms,
        overNoise: over(rms(map)),
        worstPixel,
        worstOverNoise: over(size(worstPixel)),
      };
    }),
  );
}

const MAPS_KEPT = 3;

/** The figures as the result holds them. `ours` are our own color maps. */
export function colorErrors(
  nside: number,
  figures: readonly ColorFigures[],
  ours: Float64Array[][],
  judged: number,
): ColorError[] {
  const rank = ({ color, overNoise }: ColorFigures): number => (color < judged ? 1 : WEAK_SHARE) * overNoise;
  const mostOff = figures.toSorted((a, b) => rank(b) - rank(a)).slice(0, MAPS_KEPT);
  return figures.map((entry) => {
    const { color, stokes, map, worstPixel: pixel } = entry;
    const [theta, phi] = pixelToAngles(nside, pixel);
    return {
      color,
      stokes: STOKES[stokes],
      rms: finite(rms(ours[stokes][color])),
      errorRms: finite(rms(map)),
      noiseRms: finite(entry.noiseRms),
      overNoise: finite(entry.overNoise),
      judged: color < judged,
      worst: { pixel, theta, phi, error: finite(map[pixel] || 0), overNoise: finite(entry.worstOverNoise) },
      errorMap: mostOff.includes(entry) && map.some(Number.isFinite) ? packMap(nside, map) : undefined,
    };
  });
}

function withoutMean(map: Float64Array): Float64Array {
  const values = known(map);
  const mean = sum(values) / values.length;
  return map.map((value) => value - mean);
}

/** Over the judged pixels. */
export function rms(map: Float64Array): number {
  return rootMeanSquare(known(map));
}
