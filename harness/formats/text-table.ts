// Columns of numbers from plain text or CSV.
import { InputError } from '../../engine/errors.js';
import { requireMemory } from '../../engine/memory.js';
import { allocate, columnOf, MAX_COLUMNS, type Column } from './columns.js';
import { splitNotes } from './notes.js';
import { parseNumber, splitCells } from './text-cells.js';
import { contentOf, findLayout, type Layout } from './text-layout.js';
import { show, type Warn } from './wording.js';

/** What Node spends on a line or a cell, beyond its characters. */
const BYTES_A_PIECE = 64;
const MAX_LINES = 20_000_000;
const MAX_LINE_LENGTH = 4_000_000;
const HEADER_LINES = 1000;
const IPAC_TYPES = /^\|(?: *(?:double|float|real|int|long|char) *\|)+\s*$/;
const SUMMARY = /^((grand |sub)?totals?|sum|mean|average):?$/i;

export function parseTextTable(text: string, place: string, warn: Warn): { columns: Column[]; notes: string } {
  const lines = splitLines(text, place);
  if (lines.slice(0, HEADER_LINES).some((line) => IPAC_TYPES.test(line))) {
    throw new InputError(`${place}: is an IPAC table, whose names and units are not read. Save it as ECSV or FITS.`);
  }
  const layout = findLayout(lines, place, warn);
  const { delimiter, first, width, names, units } = layout;
  const noted = splitNotes(layout.notes, names ?? []);
  const data = lines.slice(first).map(contentOf);
  const rows = data.reduce((count, line) => count + (line ? 1 : 0), 0);
  refuseSplitDecimals(data, layout, place);
  if (width > MAX_COLUMNS) {
    throw new InputError(
      `${place}: has ${width} columns, but the limit is ${MAX_COLUMNS}. Save one row for each sample.`,
    );
  }
  // A value takes a character or more, so if the text is shorter a ragged row will be found.
  const values = allocate(place, Math.min(rows * width, text.length + 1));
  const faults = new Map<number, string>();
  const used = new Array<boolean>(width).fill(false);
  const hasDigits = [...used];
  const marks = new DecimalMarks();
  let row = 0;
  data.forEach((line, i) => {
    if (!line) return;
    const cells = splitCells(line, delimiter);
    if (cells.length !== width && (cells.length < width || cells.slice(width).some(Boolean))) {
      throw new InputError(
        `${place}: line ${first + i + 1} has ${cells.length} values, but needs ${width}: ${show(line)}.`,
      );
    }
    for (let c = 0; c < width; c++) {
      const value = marks.parse(cells[c], first + i + 1);
      if (value === undefined && SUMMARY.test(cells[c])) {
        throw new InputError(`${place}: line ${first + i + 1} is a summary (${show(cells[c])}), not data. Remove it.`);
      }
      hasDigits[c] ||= /[\d#]/.test(cells[c]);
      if (value === undefined && !faults.has(c)) {
        faults.set(c, `line ${first + i + 1} has ${show(cells[c])} in column ${show(names?.[c] ?? c)}`);
      }
      if (cells[c] !== '') used[c] = true;
      values[row * width + c] = value ?? NaN;
    }
    row++;
  });
  marks.requireClear(place);
  const columns = used.flatMap((isUsed, c) => {
    const read = (): Float64Array => {
      const fault = faults.get(c);
      if (fault) throw new InputError(`${place}: ${fault}, but needs a plain number such as -1234.5 or 1.2e-3.`);
      return columnOf(values, rows, width, c);
    };
    // pandas and R put the row numbers first, under an empty name.
    const isRowNumbers = c === 0 && names?.[0] === '' && !faults.has(0) && rises(read());
    return (isUsed || names?.[c]) && !isRowNumbers
      ? {
          name: names?.[c],
          unit: units?.[c] ?? noted.units.get(names?.[c] ?? ''),
          isText: faults.has(c) && !hasDigits[c],
          read,
        }
      : [];
  });
  return { columns, notes: noted.rest };
}

function splitLines(text: string, place: string): string[] {
  const unix = text.includes('\r') ? text.replace(/\r{1,2}\n|\r/g, '\n') : text;
  let count = 1;
  for (let at = unix.indexOf('\n'); at >= 0; at = unix.indexOf('\n', at + 1)) count++;
  if (count > MAX_LINES) {
    throw new InputError(`${place}: has ${count} lines, but the limit is ${MAX_LINES}. Save it as npy.`);
  }
  requireMemory(`${place}: reading ${count} lines`, 2 * text.length + BYTES_A_PIECE * count, 'Save it as npy.');
  // DOS programs end a file with Ctrl-Z.
  const lines = (unix.endsWith('\x1a') ? unix.slice(0, -1) : unix).split('\n');
  const long = lines.findIndex(({ length }) => length > MAX_LINE_LENGTH);
  if (long < 0) return lines;
  throw new InputError(
    `${place}: line ${long + 1} has over ${MAX_LINE_LENGTH} characters. Save one row for each sample.`,
  );
}

function rises(values: Float64Array): boolean {
  return values.every((value, i) => Number.isInteger(value) && (i === 0 || value > values[i - 1]));
}

/** Lines such as `1,5` are two whole numbers, or one number with a decimal comma. Only a header can tell. */
function refuseSplitDecimals(data: readonly string[], { delimiter, hasHeader, first }: Layout, place: string): void {
  if (delimiter !== ',' || hasHeader || !data.every((line) => /^(-?\d+(,\d+(e[+-]?\d+)?)?)?$/i.test(line))) return;
  const at = data.findIndex((line) => line.includes(','));
  if (at < 0) return;
  throw new InputError(
    `${place}: ${show(data[at])} in line ${first + at + 1} is either two columns or a number with a decimal comma. ` +
      'Use decimal points, or name both columns in a line that is no comment.',
  );
}

/** Reads decimal commas, and keeps the evidence on whether they could be separating thousands instead. */
class DecimalMarks {
  private point?: string;
  private comma?: string;
  private commaIsDecimal = false;

  parse(cell: string, line: number): number | undefined {
    const hasComma = cell.includes(',');
    const value = parseNumber(hasComma ? cell.replace(',', '.') : cell);
    if (value === undefined) return undefined;
    if (hasComma) {
      this.comma ??= `${show(cell)} in line ${line}`;
      this.commaIsDecimal ||= !/^[+\u2212-]?[1-9]\d{0,2},\d{3}$/.test(cell);
    } else if (this.point === undefined && cell.includes('.')) {
      this.point = `${show(cell)} in line ${line}`;
    }
    return value;
  }

  requireClear(place: string): void {
    if (this.comma === undefined || (this.commaIsDecimal && this.point === undefined)) return;
    const cause = this.point ? `has both ${this.comma} and ${this.point}` : `has ${this.comma}`;
    throw new InputError(
      `${place}: ${cause}, so a comma could mark decimals or thousands. Use decimal points and no other separator.`,
    );
  }
}
