// The error in each color, with every pixel measured in its own noise.
import { colorMaps, type BinMatrix } from '../../engine/mapmaking/colors.js';
import { concatenate, picked, product, rootMeanSquare, split } from '../../engine/vectors.js';
import type { Coverage } from './depth.js';

/** Where and in which colors maps are looked at. */
export interface View {
  readonly colors: BinMatrix;
  readonly coverage: Coverage;
  readonly pixels: readonly number[];
}

export interface ColorFigures {
  readonly color: number;
  readonly stokes: number;
  /** The error in each judged pixel, over that pixel's noise. */
  readonly overPixels: Float64Array;
  /** Its rms, and the place in it of the worst pixel. */
  readonly overNoise: number;
  readonly worst: number;
  /** The color's noise in a pixel of depth 1. */
  readonly noise: number;
}

/** Each color of I, then of Q and U, in the judged pixels, times the root of their depth. That evens out the noise. */
export function evenedColors(signal: Float64Array, { colors, coverage: { depth }, pixels }: View): Float64Array[] {
  const roots = picked(depth, pixels).map(Math.sqrt);
  const maps = split(signal, signal.length / depth.length).map((map) => product(picked(map, pixels), roots));
  return split(concatenate(maps), maps.length / colors[0].length).flatMap((bins) =>
    split(colorMaps(colors, bins), colors.length),
  );
}

/** The rms of each evened color in maps of noise. */
export function colorNoise(draws: readonly Float64Array[], view: View): number[] {
  const each = draws.map((maps) => evenedColors(maps, view).map(rootMeanSquare));
  return floored(
    each[0].map((_, c) => rootMeanSquare(each.map((own) => own[c]))),
    view.colors.length,
  );
}

/**
 * A null color seems to have no noise. So none is taken as quieter than the first of its own Stokes parameter, nor than
 * the white noise of I, which is 1 once evened. A plate keeps 1/f noise out of Q and U, so they may be far quieter than I.
 */
export function floored(levels: readonly number[], colors: number): number[] {
  return levels.map((level, c) => Math.max(level, levels[c - (c % colors)], Math.min(1, levels[0])) || Infinity);
}

export function colorFigures(error: Float64Array, view: View, noise: readonly number[]): ColorFigures[] {
  return evenedColors(error, view).map((map, c) => {
    const overPixels = map.map((value) => value / noise[c]);
    return {
      color: c % view.colors.length,
      stokes: Math.floor(c / view.colors.length),
      overPixels,
      overNoise: rootMeanSquare(overPixels),
      worst: map.reduce((worst, value, i) => (Math.abs(value) > Math.abs(map[worst]) ? i : worst), 0),
      noise: noise[c],
    };
  });
}
