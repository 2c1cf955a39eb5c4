// Opens `FILE` or `FILE:CHOICE,...`. The format is told from the contents, never from the name.
import { existsSync } from 'node:fs';
import { InputError } from '../../engine/errors.js';
import { gunzipIfNeeded, zipMembers } from './archives.js';
import { choose, MAX_COLUMNS, slices, type Choice, type Column, type NumericArray } from './columns.js';
import { decodeText, readBytes } from './files.js';
import { isFits, parseFitsTable, type FitsTable } from './fits-table.js';
import { isNpy, parseNpy } from './npy.js';
import { parseTextTable } from './text-table.js';
import { show, showList, showShape, type Warn } from './wording.js';

export type Contents =
  | { readonly kind: 'array'; readonly array: NumericArray }
  | ({ readonly kind: 'fits' } & FitsTable)
  | { readonly kind: 'text'; readonly columns: Column[]; readonly notes: string }
  | { readonly kind: 'fields' | 'archive'; readonly columns: Column[] };

/** `choices` are still to be applied. */
export type Source = Contents & { readonly place: string; readonly choices: readonly Choice[] };

const FOREIGN_FORMATS: [start: string, what: string][] = [
  ['\x89HDF', 'an HDF5 file'],
  ['PAR1', 'a Parquet file'],
  ['MATLAB', 'a MATLAB file'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook'],
  ['BZh', 'packed with bzip2'],
  ['\xfd7zXZ', 'packed with xz'],
  ['\x80\x04', 'a Python pickle'],
  ['\x80\x05', 'a Python pickle'],
  ['version https://git-lfs', 'a Git LFS pointer, not the data'],
];

/** Of an npz with several arrays, the one called by a name in `usualNames` is taken unless another is chosen. */
export function openSource(spec: string, warn: Warn, usualNames: readonly string[] = []): Source {
  const [place, choices] = splitSpec(spec);
  const bytes = gunzipIfNeeded(readBytes(place), place);
  const start = bytes.toString('latin1', 0, 32);
  if (isNpy(bytes)) return { place, choices, ...npyContents(bytes, place) };
  if (isFits(bytes)) return { place, choices, kind: 'fits', ...parseFitsTable(bytes, place, warn) };
  if (start.startsWith('PK\x03\x04') || start.startsWith('PK\x05\x06'))
    return openNpz(bytes, place, choices, usualNames);
  const foreign = FOREIGN_FORMATS.find(([magic]) => start.startsWith(magic));
  if (foreign) throw new InputError(`${place}: is ${foreign[1]}. Give npy, npz, FITS, CSV or plain text.`);
  const claimed = /\.(npy|npz|fits?)(\.gz)?$/i.exec(place);
  if (claimed) {
    throw new InputError(`${place}: its ${bytes.length} bytes do not start as ${claimed[1]} files do: ${show(start)}.`);
  }
  return { place, choices, kind: 'text', ...parseTextTable(decodeText(bytes, place), place, warn) };
}

/** The chosen columns, or all of them. A plain array is cut along `axis`: by default into the fewest pieces. */
export function columnsOf(source: Source, axis?: 0 | 1): Column[] {
  const all = source.kind === 'array' ? columnsOfArray(source.array, source.place, axis) : source.columns;
  if (all.length === 0) throw new InputError(`${source.place}: has no columns.`);
  if (source.choices.length) return source.choices.map((choice) => choose(all, choice, source.place));
  return all.every(({ isText }) => isText) ? all : all.filter(({ isText }) => !isText);
}

/** Nothing says how the arrays of an npz belong together, so the user must. */
export function requireChoice(source: Source): void {
  if (source.kind !== 'archive' || source.choices.length) return;
  const names = showList(source.columns.map(({ name }) => name));
  throw new InputError(`${source.place}: holds the arrays ${names}. Choose by writing ${source.place}:NAME.`);
}

function columnsOfArray(array: NumericArray, place: string, axis?: 0 | 1): Column[] {
  const { values, shape } = array;
  if (shape.length < 2) return [{ read: () => values }];
  const along = axis ?? (shape[0] < shape[1] ? 0 : 1);
  if (shape.length === 2 && shape[along] <= MAX_COLUMNS) return slices(array, along);
  const expected = shape.length === 2 ? `at most ${MAX_COLUMNS} columns` : 'one or two dimensions';
  throw new InputError(`${place}: has shape ${showShape(shape)}, but must have ${expected}.`);
}

function splitSpec(spec: string): [path: string, choices: string[]] {
  const match = /^(.{2,}):([^:/\\]+)$/.exec(spec);
  return !match || existsSync(spec) ? [spec, []] : [match[1], match[2].split(',').map((choice) => choice.trim())];
}

function npyContents(bytes: Buffer, place: string): Contents {
  const parsed = parseNpy(bytes, place);
  return Array.isArray(parsed) ? { kind: 'fields', columns: parsed } : { kind: 'array', array: parsed };
}

function openNpz(bytes: Buffer, place: string, choices: readonly Choice[], usualNames: readonly string[]): Source {
  const members = zipMembers(bytes, place)
    .filter(({ name }) => name.endsWith('.npy'))
    .map(({ name, read }) => {
      const where = `${place}:${name.slice(0, -4).replace(/\p{C}/gu, '?')}`;
      return {
        name: name.slice(0, -4),
        open: (): Source => ({ place: where, choices: [], ...npyContents(read(), where) }),
      };
    });
  if (members.length === 0) {
    throw new InputError(`${place}: is a zip archive with no npy arrays. If it is a spreadsheet, save it as CSV.`);
  }
  if (choices.length === 1) return choose(members, choices[0], place).open();
  const usual = members.length === 1 ? members : members.filter(({ name }) => usualNames.includes(name.toLowerCase()));
  if (choices.length === 0 && usual.length === 1) return usual[0].open();
  const columns = members.map(({ name, open }) => ({ name, read: () => onlyColumn(open()) }));
  return { place, choices, kind: 'archive', columns };
}

function onlyColumn(source: Source): Float64Array {
  const columns = columnsOf(source);
  if (columns.length > 1) throw new InputError(`${source.place}: has ${columns.length} columns, but must be a vector.`);
  return columns[0].read();
}
