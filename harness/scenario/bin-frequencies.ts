// Maps are given to the bins in order. Those that state a frequency should then be at their bin's.
import { InputError } from '../../engine/errors.js';
import { wavelengths } from '../../engine/instrument/band.js';
import type { Scenario } from './schema/scenario.js';

/** A nominal frequency may miss the true center by this share. */
export const NOMINAL = 0.05;

/** `stated` has an entry, in gigahertz, for each of some maps that are spread evenly over the band. */
export function requireFrequencies({ band }: Scenario, place: string, stated: readonly (number | undefined)[]): void {
  if (band.unit !== 'GHz') return;
  const centers = wavelengths({ ...band, bins: stated.length });
  const odd = stated.findIndex((frequency, f) => {
    if (frequency === undefined) return false;
    const miss = (center: number): number => Math.abs(frequency - center);
    const inBand = frequency >= (1 - NOMINAL) * band.min && frequency <= (1 + NOMINAL) * band.max;
    return !inBand || centers.some((center) => miss(center) < miss(centers[f]));
  });
  if (odd < 0) return;
  throw new InputError(
    `${place}: map ${odd + 1} says that it is at ${String(stated[odd])} GHz, but its bin is at ${Number(centers[odd].toPrecision(4))} GHz. ` +
      'Maps are taken in order, from band.min to band.max. Correct the band, their order, or what the file states.',
  );
}
