import { InputError } from '../../engine/errors.js';
import { readColumns } from './columns.js';
import { columnsOf, openSource } from './source.js';
import { show, type Warn } from './wording.js';

export interface Table {
  /** As the header spells them. In text, a comment with one word for each column counts as a header. */
  readonly names?: string[];
  readonly columns: Float64Array[];
}

/** Equally long columns of finite numbers, from `FILE` or `FILE:COLUMN,...`. A plain array is read as (rows, columns). */
export function readTable(spec: string, { warn }: { warn: Warn }): Table {
  const source = openSource(spec, warn);
  const chosen = columnsOf(source, 1);
  const columns = readColumns(chosen, source.place);
  columns.forEach((values, c) => {
    const row = values.findIndex((value) => !Number.isFinite(value));
    if (row < 0) return;
    const found = Number.isNaN(values[row]) ? 'empty or NaN' : 'infinite';
    throw new InputError(
      `${source.place}: column ${show(chosen[c].name ?? c)} is ${found} in row ${row + 1}, but must be a finite number.`,
    );
  });
  return chosen.some(({ name }) => name) ? { names: chosen.map(({ name }) => name ?? ''), columns } : { columns };
}
