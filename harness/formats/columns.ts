// What every format is read into: an array, or columns.
import { InputError } from '../../engine/errors.js';
import { requireMemory } from '../../engine/memory.js';
import type { Statements } from './conventions.js';
import { convert, convertible, parseUnit, sameUnit, statedUnit } from './units.js';
import { nearest, show, showList, type Warn } from './wording.js';

/** Values in C order: the last index runs fastest. */
export interface NumericArray {
  readonly values: Float64Array;
  readonly shape: number[];
}

/** Read on demand, so that a column of dates or labels is an error only if it is needed. */
export interface Column {
  readonly name?: string;
  readonly unit?: string;
  /** In a FITS table, the values in each row. They are read row by row. */
  readonly width?: number;
  /** What its own part of the file states, where the parts differ. */
  readonly states?: Statements;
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

/**
 * A column's name in lower case, and its unit. That may be written into the name: `Theta [deg]`, `theta_deg`, `GHz`. If
 * it is stated both ways, the two must agree.
 */
export function labelOf(column: Pick<Column, 'name' | 'unit'>, place = 'A file'): { word: string; unit?: string } {
  const name = (column.name ?? '').slice(0, 100).normalize('NFKC');
  const [word, written] = /^(.+?)\s*[([](.*)[)\]]$/.exec(name)?.slice(1) ?? splitAtUnit(name);
  const [own, inName] = [statedUnit(column.unit), statedUnit(written)];
  if (own && inName && parseUnit(own) && parseUnit(inName) && !sameUnit(own, inName)) {
    throw new InputError(`${place}: column ${show(name)} is also marked as in ${show(own)}. Correct one of them.`);
  }
  return { word: word.trim().toLowerCase(), unit: own ?? inName };
}

function splitAtUnit(name: string): [word: string, unit?: string] {
  // A single letter is more often an index or an axis than a unit: det_m, quat_w.
  const isUnit = (text: string, word: string): boolean =>
    parseUnit(text) !== undefined &&
    (text.length > 1 || (/^[Km%°]$/.test(text) && /^(t|tod|data|sig|temp|wave|lam|trans|[iqu]$)/i.test(word)));
  if (/^[a-z]hz$/i.test(name)) return [name, name];
  for (const { index, 0: separator } of name.matchAll(/[\s_/.-]+(?:in[\s_])?/g)) {
    const [word, rest] = [name.slice(0, index), name.slice(index + separator.length)];
    if (word && isUnit(rest, word)) return [word, rest];
  }
  return [name];
}

/** A column's values in the `needed` unit, from the one that it states, or else from `assumed`. */
export function readIn(column: Column, needed: string, place: string, assumed?: string): Float64Array {
  const { unit = assumed } = labelOf(column, place);
  return convert(column.read(), unit, needed, `${place}: ${column.name ? `column ${show(column.name)}` : 'it'}`);
}

/** The values of columns in one unit: that of the first to state any. `assumed` is the file's. */
export function readInOneUnit(
  columns: readonly Column[],
  place: string,
  assumed: string | undefined,
  warn: Warn,
): { values: Float64Array[]; unit?: string } {
  const units = columns.map((column) => labelOf(column, place).unit ?? statedUnit(assumed));
  const unit = units.find(Boolean);
  const stated = [...new Set(units.filter(Boolean))];
  if (unit === undefined) return { values: readColumns(columns, place) };
  if (stated.some((other = unit) => !convertible(other, unit))) {
    throw new InputError(
      `${place}: the columns have different units (${showList(stated)}), which cannot be converted to one. ` +
        `Choose those that are meant by writing ${place}:NAME,NAME.`,
    );
  }
  if (stated.some((other = unit) => !sameUnit(other, unit))) {
    warn(`${place}: the columns have different units (${showList(stated)}). All are converted to ${show(unit)}.`);
  }
  const converted = columns.map((column) => ({
    ...column,
    read: () => readIn(column, unit, place, statedUnit(assumed)),
  }));
  return { values: readColumns(converted, place), unit };
}
