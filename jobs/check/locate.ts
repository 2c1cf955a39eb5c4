// Where on the sky, and in which color, maps are off.
import { z } from 'zod';
import type { BinMatrix } from '../../engine/mapmaking/colors.js';
import { pixelToAngles } from '../../engine/sphere/healpix.js';
import { rootMeanSquare } from '../../engine/vectors.js';
import { packedMapSchema, packMap } from '../../harness/results/result.js';
import { finite } from '../../properties/measurement.js';
import { STOKES } from '../color-panels.js';
import { seenColorMaps } from '../coverage.js';

export const colorErrorSchema = z.object({
  /** Counted from 0. */
  color: z.number(),
  stokes: z.enum(STOKES),
  /** Over the seen pixels: of our map, and of the visible part of the difference. */
  rms: z.number(),
  errorRms: z.number(),
  worst: z.object({ pixel: z.number(), theta: z.number(), phi: z.number(), error: z.number() }),
  /** For the colors that are most off. */
  errorMap: packedMapSchema.optional(),
});
export type ColorError = z.infer<typeof colorErrorSchema>;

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
