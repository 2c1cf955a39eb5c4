// Cases with an answer that can be written down.
import type { Beam } from '../engine/instrument/beam.js';
import { sumOver, tabulate, type Numbers } from './arrays.js';

/** With one bin and one delta peak, each seen pixel is the weighted mean of its samples over the peak's weight. */
export function binnedMap(
  pixels: number,
  samples: readonly { pixel: number; value: number; weight: number }[],
  gain: number,
): { value: number; weight: number }[] {
  return tabulate(pixels, (p) => {
    const here = samples.filter(({ pixel }) => pixel === p);
    const weight = sumOver(here.length, (i) => here[i].weight);
    return { weight, value: weight && sumOver(here.length, (i) => here[i].weight * here[i].value) / (weight * gain) };
  });
}

/** The beam of the introduction's toy model: it smooths along x alone, by `(1/4, 1/2, 1/4)` at each bin's spacing. */
export function smoothingBeam(spacings: readonly number[]): Beam {
  return spacings.map((spacing) => [-1, 0, 1].map((i) => ({ x: i * spacing, y: 0, weight: i === 0 ? 0.5 : 0.25 })));
}

/**
 * The amplitude at which that beam sees the sky `spectrum[f] sin(k x)`. Smoothing along the wave keeps
 * `cos^2(k spacing / 2)` of each bin, and smoothing across it keeps all: two numbers, so a color beside the intensity.
 */
export function sineWaveAmplitudes(
  spectrum: Numbers,
  spacings: readonly number[],
  k: number,
): { along: number; across: number } {
  return {
    along: sumOver(spacings.length, (f) => spectrum[f] * Math.cos((k * spacings[f]) / 2) ** 2),
    across: sumOver(spacings.length, (f) => spectrum[f]),
  };
}
