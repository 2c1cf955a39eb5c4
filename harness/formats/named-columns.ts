import { InputError } from '../../engine/errors.js';
import { labelOf, type Column } from './columns.js';
import { qualityNamed } from './quality.js';
import { readFinite, type Table } from './table.js';
import { showList, type Warn } from './wording.js';

/**
 * The columns of a table that `spellings` match, in that order, seen to be finite and without flagged rows. A table with no header that we know
 * must hold just those, in order.
 */
export function namedColumns({ source, columns }: Table, spellings: Record<string, RegExp>, warn: Warn): Column[] {
  const { place } = source;
  const [needed, names] = [Object.keys(spellings), columns.flatMap(({ name }) => name ?? [])];
  const words = columns.map((column) => labelOf(column, place).word);
  const named = Object.values(spellings).map((pattern) => words.findIndex((word) => pattern.test(word)));
  // Positions serve if the header, as far as we know its words, agrees with them.
  const positional = columns.length === needed.length && named.every((c, i) => c < 0 || c === i);
  const complete = !named.includes(-1);
  if (!complete && !positional) {
    throw new InputError(
      `${place} has ${names.length > 0 ? `the columns ${showList(names)}` : `${columns.length} unnamed columns`}, but ` +
        `needs ${needed.join(', ')}. Name them so in a header.`,
    );
  }
  if (!complete && names.length > 0) warn(`${place}: ${showList(names)} are read as ${needed.join(', ')}.`);
  const found = complete ? named.map((c) => columns[c]) : columns;
  const flags = columns.filter((column) => !found.includes(column) && qualityNamed(column.name)?.kind === 'flags');
  const marks = flags.map((column) => column.read());
  const isKept = (_: number, row: number): boolean => !marks.some((values) => values[row]);
  if (marks.some((values) => values.some(Boolean)))
    warn(`${place}: rows that are marked in ${showList(flags.map(({ name }) => name))} are left out.`);
  const kept = found.map((column) => ({ ...column, read: () => column.read().filter(isKept) }));
  return readFinite(kept, place).map((values, i) => ({ ...found[i], read: () => values }));
}
