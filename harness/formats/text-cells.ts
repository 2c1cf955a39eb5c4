// Lines into cells, and cells into numbers.
import { parse } from 'csv-parse/sync';

/** A space stands for any run of white space. */
export type Delimiter = ',' | ';' | '\t' | '|' | ' ';

const MISSING = /^(|[+-]?nan|na|#?n\/a|null|none|--)$/i;

/** What the numbers in a few lines of data are separated by. */
export function detectDelimiter(lines: readonly string[]): Delimiter {
  const separates = (delimiter: Delimiter): boolean => {
    const rows = lines.map((line) => splitCells(line, delimiter));
    const joinsNumbers = (cell: string): boolean => /[ \t]/.test(cell) && cell.split(/\s+/).every(looksNumeric);
    if (delimiter === '\t' && rows.some((row) => row.length !== rows[0].length || row[0].endsWith(','))) return false;
    return 2 * rows.filter((row) => row.length > 1 && !row.some(joinsNumbers)).length > rows.length;
  };
  return ([';', '\t', '|', ','] as const).find(separates) ?? ' ';
}

export function splitCells(line: string, delimiter: Delimiter): string[] {
  if (line.includes('"')) return splitQuoted(line, delimiter);
  if (delimiter === ' ') return line.trim().split(/\s+/);
  const cells = line.split(delimiter);
  for (let i = 0; i < cells.length; i++) cells[i] = cells[i].trim();
  return cells;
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

/** Starting a CSV parser is slow, so it is kept for quotes that hide a delimiter or another quote. */
function splitQuoted(line: string, delimiter: Delimiter): string[] {
  const pieces = delimiter === ' ' ? line.trim().split(/\s+/) : line.split(delimiter);
  const cells = pieces.map((piece) =>
    piece
      .trim()
      .replace(/^"([^"]*)"$/, '$1')
      .trim(),
  );
  if (!cells.some((cell) => cell.includes('"'))) return cells;
  try {
    const [record] = parse(pieces.join(delimiter), {
      delimiter,
      relax_quotes: true,
      trim: delimiter !== ' ' && delimiter !== '\t',
    });
    return record.map((cell) => cell.trim());
  } catch {
    // With its stray quote the cell is no number, which is reported if it is needed.
    return cells;
  }
}
