// Lines into cells, and cells into numbers.
import { parse } from 'csv-parse/sync';
import { InputError } from '../../engine/errors.js';
import { show } from './wording.js';

const MISSING = /^(|[+-]?nan|na|#?n\/a|null|none|--)$/i;

/** What separates the numbers in some lines of data. A space stands for any run of white space. */
export function delimiterOf(lines: readonly string[]): string {
  const separates = (delimiter: string): boolean => {
    const rows = lines.map((line) => line.replace(/"[^"]*"/g, '""').split(delimiter));
    const joinsNumbers = (cell: string): boolean =>
      /\S[ \t]+\S/.test(cell) && cell.trim().split(/\s+/).every(looksNumeric);
    const [, ...others] = new Set(rows.map((row) => row.findLastIndex(Boolean)));
    const isRagged = others.length > 0 && rows.some(({ length }) => length !== rows[0].length);
    if (delimiter === '\t' && (isRagged || rows.some(([first]) => first.endsWith(',')))) return false;
    return 2 * rows.filter((row) => row.length > 1 && !row.some(joinsNumbers)).length > rows.length;
  };
  return [';', '\t', '|', ','].find(separates) ?? ' ';
}

/** The cells of each line, none of which is empty. */
export function cellsOf(lines: readonly string[], delimiter: string, place: string): string[][] {
  const spaced = delimiter === ' ' ? lines.map((line) => line.trim().replace(/\s+/g, ' ')) : lines;
  const open = spaced.find((line) => line.includes('"') && line.split('"').length % 2 === 0);
  const ltrim = !/\s/.test(delimiter);
  try {
    const rows = parse(spaced.join('\n'), { delimiter, ltrim, relax_quotes: true, relax_column_count: true });
    if (rows.length === lines.length) return rows.map((row) => row.map((cell) => cell.trim()));
  } catch {
    // A quote that is never closed.
  }
  throw new InputError(
    `${place}: a quoted cell must end within its line${open ? `, but ${show(open)} does not` : ''}.`,
  );
}

/** NaN for a missing value, and undefined for what is no number. */
export function parseNumber(cell: string): number | undefined {
  const value = Number(cell);
  // Number also takes "", "0x1f", "0b1" and "0o7".
  if (!Number.isNaN(value) && cell !== '' && !(cell[0] === '0' && /^0[box]/i.test(cell))) return value;
  if (MISSING.test(cell)) return NaN;
  const plain = cell.replaceAll('\u2212', '-');
  if (/^[+-]?inf(inity)?$/i.test(plain)) return plain.startsWith('-') ? -Infinity : Infinity;
  return /^[+-]?(\d+(\.\d*)?|\.\d+)([de][+-]?\d+)?$/i.test(plain) ? Number(plain.replace(/d/i, 'e')) : undefined;
}

/** Whether the cell is a number, with either decimal mark. */
export function looksNumeric(cell: string): boolean {
  return cell !== '' && !cell.endsWith(',') && parseNumber(cell.replace(',', '.')) !== undefined;
}
