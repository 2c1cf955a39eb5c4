// What acts on each pixel's maps by itself, on vectors in the layout of `Cells`.
import type { Observation } from '../instrument/observation.js';
import { summed } from '../ranks.js';
import { interpolatedMix } from '../mapmaking/outside.js';
import type { Cells } from './cells.js';
import type { Correction } from './interpolation.js';

/** A part of `M^-1`: in each slot and Stokes parameter, a weight times the outer product of `mix` with itself. */
export interface PixelTerm {
  readonly mix: readonly number[];
  /** [slot][stokes]. */
  readonly weights: Float64Array;
}

/** Of the neighbors' shares in a typical pixel's mean: their sum, and their norm. */
const [GIVEN_AWAY, TAKEN_IN] = [0.44, 0.18];

/** Exact for nearest pixels. With interpolation, about the pixel blocks of the outside maps' part of `M^-1`. */
export function outsideTerms(observation: Observation, cells: Cells): PixelTerm[] {
  const { pixels } = cells.dimensions;
  return (observation.outside ?? []).flatMap((map) => {
    const [{ response, weights }, smooth] = [map, interpolatedMix(observation, map)];
    const mixes = smooth
      ? [response.map((gain, f) => gain - GIVEN_AWAY * smooth[f]), smooth.map((gain) => TAKEN_IN * gain)]
      : [response];
    return mixes.map((mix) => termOf(cells, mix, (p, s) => weights[s * pixels + p]));
  });
}

/** What the interpolation by itself would add to the pixel blocks. */
export function correctionTerms(
  observation: Observation,
  correction: Correction | undefined,
  cells: Cells,
): PixelTerm[] {
  if (!correction) return [];
  const [{ pixels, stokes }, squares] = [cells.dimensions, summed(observation, correction.squares.slice())];
  return correction.parts.map(({ shares }, part) =>
    termOf(cells, shares, (p, s) => squares[(part * pixels + p) * stokes + s]),
  );
}

function termOf(cells: Cells, mix: readonly number[], weightAt: (pixel: number, s: number) => number): PixelTerm {
  const { stokes } = cells.dimensions;
  const weights = new Float64Array(cells.slots * stokes);
  return { mix, weights: weights.map((_, i) => weightAt(cells.pixelOfSlot[Math.floor(i / stokes)], i % stokes)) };
}

/** Adds the terms times `vector` to `result`. */
export function addTerms(
  { slots, order, dimensions: { stokes } }: Cells,
  terms: readonly PixelTerm[],
  vector: Float64Array,
  result: Float64Array,
): void {
  for (const { mix, weights } of terms) {
    for (let slot = 0; slot < slots; slot++) {
      for (let s = 0, at = slot * order; s < stokes; s++, at++) {
        let value = 0;
        for (let f = 0; f < mix.length; f++) value += mix[f] * vector[at + f * stokes];
        value *= weights[slot * stokes + s];
        for (let f = 0; f < mix.length; f++) result[at + f * stokes] += mix[f] * value;
      }
    }
  }
}

/** Adds the terms to each slot's lower triangle. */
export function addToBlocks(
  { slots, order, dimensions: { stokes } }: Cells,
  terms: readonly PixelTerm[],
  triangles: Float64Array,
): void {
  for (const { mix, weights } of terms) {
    for (let slot = 0; slot < slots; slot++) {
      for (let i = 0; i < order; i++) {
        const row = (slot * order * (order + 1) + i * (i + 1)) / 2;
        const factor = weights[slot * stokes + (i % stokes)] * mix[Math.floor(i / stokes)];
        for (let j = i % stokes; j <= i; j += stokes) triangles[row + j] += factor * mix[Math.floor(j / stokes)];
      }
    }
  }
}

/** A vector with the maps of the parts after each slot's own, or back: that is the transpose. */
export function withParts(
  { slots, order, dimensions: { stokes } }: Cells,
  parts: Correction['parts'],
): Record<'extend' | 'reduce', (vector: Float64Array) => Float64Array> {
  const wide = order + parts.length * stokes;
  const links = parts.flatMap(({ shares }, part) =>
    Array.from({ length: order }, (_, own) => ({
      own,
      further: order + part * stokes + (own % stokes),
      share: shares[Math.floor(own / stokes)],
    })).filter(({ share }) => share !== 0),
  );
  const move = (vector: Float64Array, from: number, to: number): Float64Array => {
    if (from === to) return vector;
    const result = new Float64Array(slots * to);
    for (let slot = 0; slot < slots; slot++) {
      for (let i = 0; i < order; i++) result[slot * to + i] = vector[slot * from + i];
      for (const { own, further, share } of links) {
        if (to > from) result[slot * to + further] += share * vector[slot * from + own];
        else result[slot * to + own] += share * vector[slot * from + further];
      }
    }
    return result;
  };
  return { extend: (vector) => move(vector, order, wide), reduce: (vector) => move(vector, wide, order) };
}
