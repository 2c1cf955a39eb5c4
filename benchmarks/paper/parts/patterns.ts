// Figure 1, and the height of the first peak.
import { peakDirection } from '../../../engine/instrument/beam.js';
import type { Pattern } from '../../../engine/instrument/patterns.js';
import { anglesToPixel, pixelCount, pixelToAngles, vectorToPixel } from '../../../engine/sphere/healpix.js';
import { eulerRotation, rotate } from '../../../engine/sphere/rotation.js';
import { scale } from '../../../engine/vectors.js';
import { packMap } from '../../../harness/results/packed-map.js';
import type { PackedMap } from '../../../harness/results/result.js';
import type { PatternName } from '../settings.js';
import { eachOf, type Tools } from './tools.js';

interface Input {
  readonly nside: number;
  readonly wavelength: number;
  readonly patterns: Record<PatternName, Pattern>;
}

interface DrawnPattern {
  /** The square root of the weight, which lets the faint peaks show. */
  readonly map: PackedMap;
  readonly peaks: number;
  /** The weights of the central peak and of the one nearest to it. */
  readonly heights: number[];
}

export function measure(input: Input, tools: Tools): Promise<Record<PatternName, DrawnPattern>> {
  const { nside, wavelength } = input;
  // The center of the pixel in the middle of the map, with +x along the equator.
  const toSky = eulerRotation(...pixelToAngles(nside, anglesToPixel(nside, Math.PI / 2, 1e-3)), Math.PI / 2);
  return eachOf(input.patterns, async (pattern) => {
    const peaks = await tools.patternPeaks({ pattern, wavelength, nside });
    const map = new Float64Array(pixelCount(nside));
    for (const peak of peaks) map[vectorToPixel(nside, rotate(toSky, peakDirection(peak)))] += peak.weight;
    const outward = peaks.toSorted((a, b) => Math.hypot(a.x, a.y) - Math.hypot(b.x, b.y));
    return {
      map: packMap(
        nside,
        scale(map, 1 / map.reduce((a, b) => Math.max(a, b))).map((weight) => Math.sqrt(Math.abs(weight))),
      ),
      peaks: peaks.length,
      heights: outward.slice(0, 2).map((peak) => peak.weight),
    };
  });
}
