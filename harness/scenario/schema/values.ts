// Kinds of value that several parts of a scenario use.
import { z } from 'zod';

export const FRAMES = ['galactic', 'equatorial', 'ecliptic'] as const;

/** Squares and inverse squares of these stay far inside the range of float64. */
export const magnitude = z.number().min(1e-50).max(1e50);

/** A path, which may end in `:COLUMN`. */
export const file = z.string().min(1);

export const frame = z.enum(FRAMES);

export const degrees = z.number().min(-360).max(360);

/** A check that exactly one, or at most one, of some keys is given. */
export function oneOf<T extends object>(keys: readonly (keyof T & string)[], required: boolean): z.core.$ZodCheck<T> {
  const given = (value: T): number => keys.filter((key) => value[key] !== undefined).length;
  return z.refine<T>((value) => given(value) === 1 || (!required && given(value) === 0), {
    error: `give ${required ? 'exactly' : 'only'} one of ${keys.join(' and ')}.`,
  });
}
