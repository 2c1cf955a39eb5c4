// Where on the sky, and in which color, maps are off.
import { STOKES } from '../../engine/constants.js';
import type { BinMatrix } from '../../engine/mapmaking/colors.js';
import { pixelToAngles } from '../../engine/sphere/healpix.js';
import { rootMeanSquare } from '../../engine/vectors.js';
import { packMap } from '../../harness/results/packed-map.js';
import { finite } from '../../properties/measurement.js';
import { seenColorMaps } from '../coverage.js';
import type { ColorError } from './result.js';

const MAPS_KEPT = 3;

export function colorErrors(
  nside: number,
  colors: BinMatrix,
  hits: Float64Array,
  ours: Float64Array,
  error: Float64Array,
): ColorError[] {
  const rms = (map: Float64Array): number => finite(rootMeanSquare(map.filter(Number.isFinite)));
  const ourMaps = seenColorMaps(colors, ours, hits);
  const errors = seenColorMaps(colors, error, hits).flatMap((maps, s) =>
    maps.map((map, color) => ({ map, color, stokes: STOKES[s], rms: rms(ourMaps[s][color]), errorRms: rms(map) })),
  );
  const mostOff = errors.toSorted((a, b) => b.errorRms - a.errorRms).slice(0, MAPS_KEPT);
  return errors.map((entry) => {
    const { map, ...figures } = entry;
    const size = (p: number): number => Math.abs(map[p]) || 0;
    const pixel = map.reduce((worst, _, p) => (size(p) > size(worst) ? p : worst), 0);
    const [theta, phi] = pixelToAngles(nside, pixel);
    const errorMap = mostOff.includes(entry) ? packMap(nside, map) : undefined;
    return { ...figures, worst: { pixel, theta, phi, error: finite(map[pixel] || 0) }, errorMap };
  });
}
