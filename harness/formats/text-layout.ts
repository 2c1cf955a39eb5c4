// Finds where the numbers of a text table start, and what the lines above them say.
import { InputError } from '../../engine/errors.js';
import { detectDelimiter, looksNumeric, parseNumber, splitCells, type Delimiter } from './text-cells.js';
import { parseUnit, statedUnit } from './units.js';
import { show, type Warn } from './wording.js';

export interface Layout {
  readonly delimiter: Delimiter;
  /** Index of the first line of data. */
  readonly first: number;
  readonly width: number;
  readonly names?: string[];
  /** Whether the names have a line of their own, and are not taken from a comment. */
  readonly hasHeader: boolean;
  readonly units?: string[];
  /** Comments and titles above the data. */
  readonly notes: string;
}

const COMMENT = /^\s*"?(#(?![A-Z/0]+[!?]|N\/A)|%|!|\/\/|```)+/;
const UNIT = /^([([].*[)\]]|s|-+|)$/i;
const HAS_NUMBER = /(^|[\s,;|"])[+\u2212-]?(\.?\d|(nan|inf)\b)/i;
const SAMPLE_LINES = 20;

/** The line without its comment. It is empty if there is nothing to read, as in a spreadsheet's blank row. */
export function contentOf(line: string): string {
  if (COMMENT.test(line) || /^[\s,;|]*$/.test(line) || /^(""[,;\t])+""$/.test(line)) return '';
  return line.includes('#') && !line.includes('"') ? line.replace(/\s#(\s.*|[a-z].*)?$/, '') : line;
}

export function findLayout(lines: readonly string[], place: string, warn: Warn): Layout {
  const sample: string[] = [];
  for (let i = lines.length - 1; i >= 0 && sample.length < SAMPLE_LINES; i--) {
    const line = contentOf(lines[i]);
    if (HAS_NUMBER.test(line)) sample.push(line);
  }
  const delimiter = detectDelimiter(sample);
  const cellsAt = (i: number): string[] => (contentOf(lines[i]) ? splitCells(contentOf(lines[i]), delimiter) : []);
  const usual = sample.map((line) => splitCells(line, delimiter)).at(sample.length >> 1) ?? [];
  const first = lines.findIndex((_, i) => isData(cellsAt(i), usual));
  if (first < 0) {
    const start = lines.find((line) => contentOf(line));
    throw new InputError(`${place}: has no rows of numbers.${start ? ` It starts with ${show(start)}.` : ''}`);
  }
  const row = cellsAt(first);
  const fits = (names: string[]): boolean => names.length >= filled(row) && filled(names) <= row.length;
  const namesAt = (i: number): string[] => splitNames(contentOf(lines[i]), delimiter);
  const above = lines.slice(0, first);
  const titles = above.flatMap((line, i) => (contentOf(line) && !/^"?sep=.|^[\s|=+:-]+$/i.test(line) ? i : []));
  const last = (): string[] => (titles.length ? namesAt(titles[titles.length - 1]) : []);
  let units = titles.length > 1 && last().every(isUnit) ? namesAt(titles.pop() ?? 0) : undefined;
  let names = titles.length && fits(last()) ? namesAt(titles.pop() ?? 0) : undefined;
  if (!names && delimiter !== ' ' && filled(last()) > 1) {
    throw new InputError(
      `${place}: the header has ${filled(last())} names, but line ${first + 1} has ${row.length} values.`,
    );
  }
  if (titles.length && filled(row) === 0) {
    throw new InputError(`${place}: line ${first + 1} is a blank row or a missing value. Remove the title above it.`);
  }
  if (titles.length) warn(`${place}: line ${titles[0] + 1} is skipped as a title: ${show(lines[titles[0]])}.`);
  if (!names && row.length > 2 && row.every((cell, i) => cell === String(i))) {
    warn(`${place}: line ${first + 1} is read as data. If it holds pandas's column numbers, save with header=False.`);
  }
  const notes = [
    ...titles.map((i) => lines[i]),
    ...above.filter((line) => COMMENT.test(line) && !line.includes('```')),
  ];
  const hasHeader = names !== undefined;
  const commented = notes
    .map(namesInComment)
    .filter((words) => words.length === filled(row) && !words.some(looksNumeric));
  // A row of units may be a comment too, below the names or in place of them.
  if (commented.at(-1)?.every(isUnit)) units ??= commented.pop();
  names ??= commented.at(-1);
  return {
    delimiter,
    first,
    width: names ? Math.max(filled(names), filled(row)) : row.length,
    names,
    hasHeader,
    units: units?.map((unit) => unit.replace(/^[([]|[)\]]$/g, '')),
    notes: notes.join('\n'),
  };
}

function isUnit(cell: string): boolean {
  return UNIT.test(cell) || statedUnit(cell) === undefined || parseUnit(cell) !== undefined;
}

/** A row with a mistyped number must count as data, or it would be dropped as a title. */
function isData(cells: string[], usual: string[]): boolean {
  const isPandasHeader = cells.length > 1 && cells.every((cell, i) => cell === (i ? String(i - 1) : ''));
  // In a row of units, 1 stands for none.
  const isUnits = cells.every(isUnit) && cells.some((cell) => parseUnit(cell) !== undefined);
  if (cells.length === 0 || isPandasHeader || isUnits) return false;
  if (cells.find((cell) => cell !== '')?.match(/^[+\u2212-]?[.,]?\d[^a-z]*$/i)) return true;
  if (usual.length === 1) {
    const [text, hasDecimals] = [cells.join(' '), cells.some((cell) => /^\d+\.\d+$/.test(cell))];
    return parseNumber(text) !== undefined || hasDecimals || /^(#|[^\p{L}]*\p{N})/u.test(text);
  }
  return cells.length === usual.length && cells.some(looksNumeric);
}

/** The number of cells, less the empty ones at the end. */
function filled(cells: readonly string[]): number {
  return cells.findLastIndex((cell) => cell !== '') + 1;
}

/** Among white space, a unit in brackets belongs to the name before it. */
function splitNames(line: string, delimiter: Delimiter): string[] {
  if (delimiter !== ' ' || /^\s*[([]/.test(line)) return splitCells(line, delimiter);
  return splitCells(line.replace(/(?<=\S)\s+(?=[([])/g, '').replace(/[,;]/g, ' '), ' ');
}

/** `numpy.savetxt` writes its header as a comment, and does not give it the delimiter of the data. */
function namesInComment(line: string): string[] {
  const words = line.replace(COMMENT, '').replace(/^\s*(columns?|fields|units)\s*[:=]/i, '');
  // CLASS numbers its columns: "1:l 2:TT".
  return splitNames(words.replace(/(?<!\S)\d+:(?=\p{L})/gu, ''), ' ');
}
