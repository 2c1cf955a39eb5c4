// Columns of numbers from plain text, CSV, ECSV or an IPAC table.
import { InputError } from '../../engine/errors.js';
import { requireMemory } from '../../engine/memory.js';
import { allocate, columnOf, MAX_COLUMNS, type Column } from './columns.js';
import { cellsOf, delimiterOf, looksNumeric, parseNumber } from './text-cells.js';
import { COMMENT, filled, headerOf, isData } from './text-header.js';
import { show, type Warn } from './wording.js';

/** What Node spends on a line, beyond its characters. */
const BYTES_A_LINE = 64;
const [MAX_LINES, MAX_LINE_LENGTH] = [20_000_000, 4_000_000];
/** Lines that are split into cells at once. */
const BATCH = 1000;
const HAS_NUMBER = /(^|[\s,;|"])[+\u2212-]?(\.?\d|(nan|inf)\b)/i;
const TRUTH = new Map(Object.entries({ false: 0, true: 1 }));
const SUMMARY = /^((grand |sub)?totals?|sum|mean|average):?$/i;

export function parseTextTable(text: string, place: string, warn: Warn): { columns: Column[]; notes: string } {
  const refuse = (message: string): never => {
    throw new InputError(`${place}: ${message}`);
  };
  const lines = withoutIpac(splitLines(text, place));
  const filledLines = lines.map((_, i) => i).filter((i) => contentOf(lines[i]));
  const contents = filledLines.map((i) => contentOf(lines[i]));
  const sample = contents.filter((line) => HAS_NUMBER.test(line)).slice(-20);
  const delimiter = delimiterOf(sample);
  const usual = cellsOf(sample, delimiter, place).at(sample.length >> 1) ?? [''];
  const head = cellsOf(contents.slice(0, BATCH), delimiter, place);
  const first = head.findIndex((cells, i) => isData(cells, usual.length, i === 0));
  if (first < 0) refuse(`has no rows of numbers.${contents.length ? ` It starts with ${show(contents[0])}.` : ''}`);
  // In a file of one column, words before a number belong to it.
  if (usual.length === 1 && !looksNumeric(head[first][0])) head[first] = [head[first].join(' ').trim()];
  const titles = contents.slice(0, first).filter((line) => !/^"?sep=.|^[\s|=+:-]+$/i.test(line));
  const header = headerOf(lines.slice(0, filledLines[first]), titles, [head[first], delimiter], place, warn);
  const [{ names, units }, data] = [header, contents.slice(first)];
  const lineOf = (row: number): string => `line ${filledLines[first + row] + 1}`;
  const width = Math.max(filled(names ?? []), filled(head[first]), Math.min(head[first].length, usual.length));
  if (width > MAX_COLUMNS)
    refuse(`has ${width} columns, but the limit is ${MAX_COLUMNS}. Save one row for each sample.`);
  if (!header.isExplicit && delimiter === ',') {
    if (data.every((line) => /^-?\d+(,\d+(e[+-]?\d+)?)?$/i.test(line))) {
      refuse(
        `${show(data[0])} in ${lineOf(0)} is either two columns or a number with a decimal comma. ` +
          'Use decimal points, or name both columns in a line that is no comment.',
      );
    }
    if (width > 2 && data.length > 1 && head[first].every((cell, c) => cell === String(c)))
      refuse(`${lineOf(0)} may be data or pandas's column numbers. Name the columns, in its place or above it.`);
  }

  // A value takes a character or more, so if the text is shorter a ragged row will be found.
  const values = allocate(place, Math.min(data.length * width, text.length + 1));
  const found = Array.from({ length: width }, () => ({ isUsed: false, hasDigits: false, fault: '' }));
  const marks = { point: '', comma: '', isDecimal: false };
  const store = (cells: string[], row: number): void => {
    if (cells.length < width || filled(cells) > width)
      refuse(`${lineOf(row)} has ${cells.length} values, but needs ${width}: ${show(data[row])}.`);
    found.forEach((column, c) => {
      const cell = cells[c];
      const value = parseNumber(cell.replace(',', '.')) ?? TRUTH.get(cell.toLowerCase());
      values[row * width + c] = value ?? NaN;
      column.isUsed ||= cell !== '';
      column.hasDigits ||= /[\d#]/.test(cell);
      if (value === undefined) {
        if (SUMMARY.test(cell)) refuse(`${lineOf(row)} is a summary (${show(cell)}), not data. Remove it.`);
        column.fault ||= `${lineOf(row)} has ${show(cell)} in column ${show(names?.[c] ?? c)}`;
      } else if (cell.includes(',')) {
        marks.comma ||= `${show(cell)} in ${lineOf(row)}`;
        marks.isDecimal ||= !/^[+\u2212-]?[1-9]\d{0,2},\d{3}$/.test(cell);
      } else if (cell.includes('.')) marks.point ||= `${show(cell)} in ${lineOf(row)}`;
    });
  };
  for (let at = 0; at < data.length; at += BATCH)
    cellsOf(data.slice(at, at + BATCH), delimiter, place).forEach((cells, i) => store(cells, at + i));
  if (marks.comma && (marks.point || !marks.isDecimal)) {
    const cause = marks.point ? `both ${marks.comma} and ${marks.point}` : marks.comma;
    refuse(`has ${cause}, so a comma could mark decimals or thousands. Use decimal points and no other separator.`);
  }
  const columns = found.flatMap(({ isUsed, hasDigits, fault }, c) => {
    const read = (): Float64Array =>
      fault
        ? refuse(`${fault}, but needs a plain number such as -1234.5 or 1.2e-3.`)
        : columnOf(values, data.length, width, c);
    // pandas and R put the row numbers first, under an empty name.
    const rises = (value: number, i: number, all: Float64Array): boolean =>
      Number.isInteger(value) && !(value <= all[i - 1]);
    if (!(isUsed || names?.[c]) || (c === 0 && names?.[0] === '' && !fault && read().every(rises))) return [];
    return { name: names?.[c], unit: units[c], isText: !hasDigits && (!!fault || read().some(Number.isFinite)), read };
  });
  return { columns, notes: header.notes };
}

/** The line without its comment. It is empty if there is nothing to read, as in a spreadsheet's blank row. */
function contentOf(line: string): string {
  if (COMMENT.test(line) || /^[\s,;|]*$|^(""[,;\t])+""$/.test(line)) return '';
  return line.includes('#') && !line.includes('"') ? line.replace(/\s#(\s.*|[a-z].*)?$/, '') : line;
}

function splitLines(text: string, place: string): string[] {
  let count = 1;
  for (const ends = /\r{0,2}\n|\r/g; ends.test(text);) count++;
  if (count > MAX_LINES)
    throw new InputError(`${place}: has ${count} lines, but the limit is ${MAX_LINES}. Save it as npy.`);
  requireMemory(`${place}: reading ${count} lines`, 2 * text.length + BYTES_A_LINE * count, 'Save it as npy.');
  // DOS programs end a file with Ctrl-Z.
  const lines = (text.endsWith('\x1a') ? text.slice(0, -1) : text).split(/\r{0,2}\n|\r/);
  const long = lines.findIndex(({ length }) => length > MAX_LINE_LENGTH);
  if (long < 0) return lines;
  throw new InputError(
    `${place}: line ${long + 1} has over ${MAX_LINE_LENGTH} characters. Save one row for each sample.`,
  );
}

/** An IPAC table as plain lines. Bars mark its columns in the rows of names, types, units and missing values. */
function withoutIpac(lines: string[]): string[] {
  const top = lines.findIndex((line) => !/^(\\|\s*$)/.test(line));
  if (!/^\|( *(double|float|real|int|long|char|date|[dfrilc]) *\|)+\s*$/i.test(lines[top + 1] ?? '')) return lines;
  const bars = Array.from(lines[top].matchAll(/\|/g), ({ index }) => index);
  const cells = (line: string): string[] => bars.slice(1).map((end, c) => line.slice(bars[c] + 1, end).trim());
  const missing = lines.at(top + 3)?.startsWith('|') ? cells(lines[top + 3]) : [];
  return lines.map((line, i) => {
    if (i < top) return line.replace('\\', '#');
    if (!line.trim() || (line.startsWith('|') && i !== top && i !== top + 2)) return '';
    return `|${cells(line)
      .map((cell, c) => (cell === missing[c] && i > top + 3 ? 'nan' : cell))
      .join('|')}|`;
  });
}
