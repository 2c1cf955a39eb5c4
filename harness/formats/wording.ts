// How messages quote what they found in a file.
import { distance } from 'fastest-levenshtein';

export type Warn = (message: string) => void;

/** A value as JSON, cut short, with no character that a terminal would act on. */
export function show(value: unknown): string {
  const text = typeof value === 'number' || value === undefined ? String(value) : JSON.stringify(value);
  return (text.length > 60 ? `${text.slice(0, 57)}...` : text).replace(/\p{C}/gu, '?');
}

/** The first few of `values`. */
export function showList(values: readonly unknown[]): string {
  const rest = values.length > 16 ? ` and ${values.length - 16} more` : '';
  return values.slice(0, 16).map(show).join(', ') + rest;
}

export function showShape(shape: readonly number[]): string {
  return `(${shape.join(', ')}${shape.length === 1 ? ',' : ''})`;
}

/** The word of `known` that takes the fewest edits to reach, whatever the case. */
export function nearest(word: string, known: readonly string[]): string | undefined {
  const typed = word.slice(0, 100).toLowerCase();
  const cost = (other: string): number =>
    distance(typed, other.toLowerCase()) / Math.max(typed.length, other.length, 1);
  return known.toSorted((a, b) => cost(a) - cost(b)).at(0);
}
