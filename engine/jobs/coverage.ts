// Where the scan looked. `hits` is what `Mapmaker.hits` gives: a count for each bin and pixel.
import { colorMaps, type BinMatrix } from '../mapmaking/colors.js';
import { add, split } from '../vectors.js';

/** Hits summed over bins, NaN where there are none. */
export function hitMap(hits: Float64Array, bins: number): Float64Array {
  return split(hits, bins)
    .reduce((total, map) => add(total, map))
    .map((count) => count || NaN);
}

/** The signal, with NaN in the cells that no peak fell on. */
export function markUnseen(signal: Float64Array, hits: Float64Array): Float64Array {
  return signal.map((value, i) => (hits[i % hits.length] > 0 ? value : NaN));
}

/**
 * The color maps of a signal, as `[stokes][color]`. A color mixes all bins, so a pixel is NaN unless it was seen in
 * every bin that was seen anywhere.
 */
export function seenColorMaps(colors: BinMatrix, signal: Float64Array, hits: Float64Array): Float64Array[][] {
  const used = split(hits, colors[0].length).filter((map) => map.some((count) => count > 0));
  return split(signal, signal.length / hits.length).map((part) =>
    split(colorMaps(colors, part), colors.length).map((map) =>
      map.map((value, p) => (used.every((counts) => counts[p] > 0) ? value : NaN)),
    ),
  );
}
