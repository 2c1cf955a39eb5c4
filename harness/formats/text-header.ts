// What the lines above the numbers of a text table say.
import { InputError } from '../../engine/errors.js';
import { astropyNotes, commentNotes } from './notes.js';
import { cellsOf, looksNumeric, parseNumber } from './text-cells.js';
import { parseUnit, statedUnit } from './units.js';
import { show, type Warn } from './wording.js';

export const COMMENT = /^\s*"?(#(?![A-Z/0]+[!?]|N\/A)|%|!|\/\/|```)+/;

interface Header {
  readonly names?: string[];
  /** Whether the names have a line of their own, and are not taken from a comment. */
  readonly isExplicit: boolean;
  readonly units: (string | undefined)[];
  /** Comments and titles. */
  readonly notes: string;
}

/** `above` are all the lines before the data, and `titles` those of them that are no comment. */
export function headerOf(
  above: readonly string[],
  titles: string[],
  [row, delimiter]: [first: string[], delimiter: string],
  place: string,
  warn: Warn,
): Header {
  // Among white space, a unit in brackets belongs to the name before it.
  const words = (line: string): string =>
    /^\s*[([]/.test(line) ? line : line.replace(/(?<=\S)\s+(?=[([])/g, '').replace(/[,;]/g, ' ');
  const rows = cellsOf(delimiter === ' ' ? titles.map(words) : titles, delimiter, place);
  let units = rows.length > 1 && rows.at(-1)?.every(isUnit) ? rows.pop() : undefined;
  // The name of a lone column may end in its unit: "hwp deg".
  if (row.length === 1 && rows.at(-1)?.length === 2 && parseUnit(rows[rows.length - 1][1]))
    rows.push([rows.pop()?.join(' ') ?? '']);
  const last = rows.at(-1) ?? [];
  const own = last.length >= filled(row) && filled(last) <= row.length ? rows.pop() : undefined;
  if (!own && delimiter !== ' ' && filled(last) > 1) {
    throw new InputError(
      `${place}: the header has ${filled(last)} names, but line ${above.length + 1} has ${row.length} values.`,
    );
  }
  if (rows.length && filled(row) === 0)
    throw new InputError(
      `${place}: line ${above.length + 1} is a blank row or a missing value. Remove the title above it.`,
    );
  if (rows.length) warn(`${place}: line ${above.indexOf(titles[0]) + 1} is skipped as a title: ${show(titles[0])}.`);
  const notes = [
    ...titles.slice(0, rows.length),
    ...above.filter((line) => COMMENT.test(line) && !line.includes('```')),
  ];
  // numpy.savetxt writes its header as a comment, without the delimiter of the data. CLASS numbers it: "1:l 2:TT".
  const commented = notes
    .map((line) =>
      line.replace(COMMENT, '').replace(/^\s*(columns?|fields|units)\s*[:=]|(?<!\S)\d+:(?=\p{L})|"/giu, ''),
    )
    .filter((line) => !/^[^([]*[:=]/.test(line))
    .map((line) => words(line).trim().split(/\s+/))
    .filter((cells) => cells.length === filled(row) && !cells.some(looksNumeric));
  if (commented.at(-1)?.every(isUnit)) units ??= commented.pop();
  const names = own ?? commented.at(-1);
  const noted = notes.at(0)?.startsWith('# %ECSV')
    ? astropyNotes(
        notes
          .slice(1)
          .join('\n')
          .replace(/^##.*|^# ?/gm, ''),
        place,
      )
    : commentNotes(notes.join('\n'), names ?? []);
  return {
    names,
    isExplicit: !!own,
    units: units?.map((unit) => unit.replace(/^[([]|[)\]]$/g, '')) ?? names?.map((name) => noted.units.get(name)) ?? [],
    notes: noted.rest,
  };
}

/** A row with a mistyped number must count as data, or it would be dropped as a title. */
export function isData(cells: readonly string[], width: number, isFirstLine: boolean): boolean {
  const isPandasHeader = cells.length > 1 && cells.every((cell, i) => cell === (i ? String(i - 1) : ''));
  // In a row of units, 1 stands for none.
  if (isPandasHeader || (cells.every(isUnit) && cells.some((cell) => parseUnit(cell)))) return false;
  if (/^[+\u2212-]?[.,]?\d[^a-z]*$/i.test(cells.find(Boolean) ?? '')) return true;
  if (width > 1) return cells.length === width && cells.some(looksNumeric);
  const text = cells.join(' ');
  return (
    parseNumber(isFirstLine ? text : cells[cells.length - 1]) !== undefined ||
    /(^| )\d+\.\d+( |$)|^(#|[^\p{L}]*\p{N})/u.test(text)
  );
}

/** The number of cells, less the empty ones at the end. */
export function filled(cells: readonly string[]): number {
  return cells.findLastIndex(Boolean) + 1;
}

function isUnit(cell: string): boolean {
  return /^([([].*[)\]]|s)$/i.test(cell) || statedUnit(cell) === undefined || parseUnit(cell) !== undefined;
}
