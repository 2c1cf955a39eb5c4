// Where the scan looked. `hits` is what `Mapmaker.tally` gives for them: a count for each bin and pixel.
import { dimensionsOf, type Observation } from '../engine/instrument/observation.js';
import { colorMaps, type BinMatrix } from '../engine/mapmaking/colors.js';
import type { Mapmaker } from '../engine/mapmaking/mapmaker.js';
import { wholeOf } from '../engine/ranks.js';
import { add, product, split, typicalValue } from '../engine/vectors.js';

/** A pixel with few samples of its own is still well seen if it has this share of the typical coverage. */
const RIM = 0.1;

/**
 * The hits, with the rim of the scan set to zero. There only faint outer peaks fall, and the least-squares maps are
 * noise a thousand times the signal. A pixel that has as many samples as unknowns is never rim, however deep the others
 * are. Coverage is `A^T` applied to the samples' weights, summed over bins.
 */
export async function wellSeen(mapmaker: Mapmaker, observation: Observation): Promise<Float64Array> {
  const { rows, bins, pixels, stokes } = dimensionsOf(observation);
  const [hits, samples] = [await mapmaker.tally('hits'), overBins(await mapmaker.tally('samples'), bins)];
  // Peaks of opposite sign cancel in that sum, so for such a beam the count of hits stands in.
  const signed = wholeOf(observation).beams.some((beam) => beam.flat().some(({ weight }) => weight < 0));
  const cells = signed ? hits : await mapmaker.adjoint(observation.noise.weights ?? new Float64Array(rows).fill(1));
  const coverage = overBins(cells.subarray(0, bins * pixels), bins);
  const typical = typicalValue(coverage);
  const isSeen = coverage.map((own, p) => Number(Math.round(samples[p]) >= stokes * bins || own >= RIM * typical));
  return product(hits, isSeen);
}

export function overBins(cells: Float64Array, bins: number): Float64Array {
  return split(cells, bins).reduce((total, map) => add(total, map));
}

/** Hits summed over bins, NaN where there are none. */
export function hitMap(hits: Float64Array, bins: number): Float64Array {
  return overBins(hits, bins).map((count) => count || NaN);
}

/** The signal, with NaN in the cells that no peak fell on. */
export function markUnseen(signal: Float64Array, hits: Float64Array): Float64Array {
  const marked = signal.slice();
  for (let i = 0; i < marked.length; i++) if (!(hits[i % hits.length] > 0)) marked[i] = NaN;
  return marked;
}

/**
 * The color maps of a signal, as `[stokes][color]`. A color mixes all bins, so a pixel is NaN unless it was seen in
 * every bin that was seen anywhere.
 */
export function seenColorMaps(colors: BinMatrix, signal: Float64Array, hits: Float64Array): Float64Array[][] {
  const used = split(hits, colors[0].length).filter((map) => map.some((count) => count > 0));
  const inAll = hits.subarray(0, hits.length / colors[0].length).map((_, p) => Number(used.every((map) => map[p] > 0)));
  return split(signal, signal.length / hits.length).map((part) =>
    split(markUnseen(colorMaps(colors, part), inAll), colors.length),
  );
}
