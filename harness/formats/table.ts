import { InputError } from '../../engine/errors.js';
import { readColumns, type Column } from './columns.js';
import { columnsOf, openSource, type Source } from './source.js';
import { show, type Warn } from './wording.js';

export interface Table {
  readonly source: Source;
  /** In text, a comment with one word for each column counts as a header. */
  readonly columns: Column[];
}

/** Columns from `FILE` or `FILE:COLUMN,...`. A plain array is read as (rows, columns). */
export function openTable(spec: string, warn: Warn): Table {
  const source = openSource(spec, warn);
  const part = source.kind === 'fits' ? source.parts[0] : undefined;
  if (
    part &&
    (part.header.text('INDXSCHM') || part.columns[0].length === 12 * (part.header.number('NSIDE') ?? NaN) ** 2)
  )
    throw new InputError(
      `${source.place}: is a HEALPix map, but a table is needed here. For its spectrum, run healpy.anafast.`,
    );
  return { source, columns: columnsOf(source, 1) };
}

/** The values of a table's columns, which must be equally long and finite. */
export function readFinite(columns: readonly Column[], place: string): Float64Array[] {
  const read = readColumns(columns, place);
  read.forEach((values, c) => {
    const row = values.findIndex((value) => !Number.isFinite(value));
    if (row < 0) return;
    const found = Number.isNaN(values[row]) ? 'empty or NaN' : 'infinite';
    throw new InputError(
      `${place}: column ${show(columns[c].name ?? c)} is ${found} in row ${row + 1}, but must be a finite number.`,
    );
  });
  return read;
}
