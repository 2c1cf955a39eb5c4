import type { Peak } from '../engine/instrument/beam.js';
import type { Pattern } from '../engine/instrument/patterns.js';
import { sumOver } from './arrays.js';

/** The paper's patterns. Each is a Gaussian comb, or the product of two, found by walking out to the cutoff. */
export function expectedPeaks(pattern: Pattern, wavelength: number, nside: number): Peak[] {
  const step = pattern.kind === 'great-circle' ? Math.sqrt(Math.PI / 12) / nside : wavelength;
  const width = pattern.kind === 'great-circle' ? wavelength : pattern.envelope * wavelength;
  const center = { offset: 0, height: 1 };
  const comb = [center];
  for (let offset = step, k = 1; ; offset = ++k * step) {
    const height = Math.exp(-0.5 * (offset / width) ** 2);
    if (height < pattern.cutoff) break;
    comb.push({ offset, height }, { offset: -offset, height });
  }
  const across = pattern.kind === 'interferometer-2d' ? comb : [center];
  const peaks = comb
    .flatMap((a) => across.map((b) => ({ x: a.offset, y: b.offset, weight: a.height * b.height })))
    .filter(({ weight }) => weight >= pattern.cutoff);
  const total = sumOver(peaks.length, (k) => peaks[k].weight);
  return peaks.map((peak) => ({ ...peak, weight: peak.weight / total }));
}
