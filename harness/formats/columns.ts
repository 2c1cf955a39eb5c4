// What every format is read into: an array, or columns.
import { InputError } from '../../engine/errors.js';
import { requireMemory } from '../../engine/memory.js';
import { nearest, show, showList } from './wording.js';

/** Values in C order: the last index runs fastest. */
export interface NumericArray {
  readonly values: Float64Array;
  readonly shape: number[];
}

/** Read on demand, so that a column of dates or labels is an error only if it is needed. */
export interface Column {
  readonly name?: string;
  readonly unit?: string;
  /** Holds words and no number, so it is left out unless it is chosen. */
  readonly isText?: boolean;
  readonly read: () => Float64Array;
}

export const MAX_COLUMNS = 100_000;

/** A name, or a position counted from 0. */
export type Choice = string | number;

/** Room for the numbers that a file claims to hold. */
export function allocate(place: string, count: number): Float64Array {
  requireMemory(`${place}: holding ${count} numbers`, 8 * count, 'Save a smaller part of it.');
  return new Float64Array(count);
}

/** The item of that name (in any case, if that leaves only one), or at that position. */
export function choose<T extends { readonly name?: string }>(items: readonly T[], choice: Choice, place: string): T {
  const wanted = String(choice);
  const exact = items.filter(({ name }) => name === wanted);
  const named = exact.length ? exact : items.filter(({ name }) => name?.toLowerCase() === wanted.toLowerCase());
  if (typeof choice === 'string' && named.length === 1) return named[0];
  if (/^\d+$/.test(wanted) && Number(wanted) < items.length) return items[Number(wanted)];
  const names = items.flatMap(({ name }) => name ?? []);
  const positions = `a position from 0 to ${items.length - 1}`;
  if (named.length > 1)
    throw new InputError(`${place}: ${named.length} columns are ${show(wanted)}. Give ${positions}.`);
  const guess = names.length && !/^\d+$/.test(wanted) ? ` Did you mean ${show(nearest(wanted, names))}?` : '';
  const options = names.length ? `one of ${showList(names)}, or ${positions}` : positions;
  throw new InputError(`${place}: has no ${show(choice)}.${guess} Choose ${options}.`);
}

/** The rows (`axis` 0) or columns (`axis` 1) of a two-dimensional array. */
export function slices({ values, shape: [rows, width] }: NumericArray, axis: 0 | 1): Column[] {
  return Array.from({ length: axis === 0 ? rows : width }, (_, i) => ({
    read: () => (axis === 0 ? values.subarray(i * width, (i + 1) * width) : columnOf(values, rows, width, i)),
  }));
}

/** Column `c` of values that are stored row by row. */
export function columnOf(values: Float64Array, rows: number, width: number, c: number): Float64Array {
  const column = new Float64Array(rows);
  for (let row = 0; row < rows; row++) column[row] = values[row * width + c];
  return column;
}

/** The values of columns that must be equally long. */
export function readColumns(columns: readonly Column[], place: string): Float64Array[] {
  const values = columns.map((column) => column.read());
  const odd = values.findIndex(({ length }) => length !== values[0].length);
  if (odd < 0) return values;
  const [first, other] = [0, odd].map((i) => `${show(columns[i].name ?? i)} has ${values[i].length}`);
  throw new InputError(`${place}: the columns must be equally long, but ${first} values and ${other}.`);
}

/** A column's name in lower case, and its unit, which may be written into the name: `Theta [deg]`, `theta_deg`. */
export function labelOf(column: Column): { word: string; unit: string } {
  const name = (column.name ?? '').slice(0, 100).normalize('NFKC').toLowerCase();
  const match = /^(.+?)(?:\s*[([](.*)[)\]]|[\s_/.-]+(?:in[\s_])?(deg(?:rees?)?|rad(?:ians?)?|arcmin|arcsec))$/.exec(
    name,
  );
  const unit = column.unit ?? match?.at(2) ?? match?.at(3) ?? '';
  return { word: (match?.[1] ?? name).trim(), unit: unit.trim().toLowerCase() };
}
