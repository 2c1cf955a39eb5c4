// Opens `FILE`, `FILE:CHOICE,...` or `FILE[PART]:CHOICE,...`. The format is told from the contents, never from the name.
import { existsSync } from 'node:fs';
import { InputError } from '../../engine/errors.js';
import { gunzipIfNeeded } from './archives.js';
import { choose, MAX_COLUMNS, slices, type Choice, type Column, type NumericArray } from './columns.js';
import { hdf5Container, npyContents, npzContainer, type Container, type Member } from './containers.js';
import { statements, type Statements } from './conventions.js';
import { decodeText, readBytes } from './files.js';
import { isFits, openFits, type FitsPart } from './fits.js';
import { HDF5_MAGIC, isHdf5 } from './hdf5.js';
import { statedIn } from './notes.js';
import { isNpy } from './npy.js';
import { parseTextTable } from './text-table.js';
import { convertible, statedUnit } from './units.js';
import { show, showList, showShape, type Warn } from './wording.js';

type Contents =
  | { readonly kind: 'array'; readonly array: NumericArray }
  | { readonly kind: 'fits'; readonly columns: Column[]; readonly parts: FitsPart[]; readonly extensions: string[] }
  | { readonly kind: 'text'; readonly columns: Column[]; readonly notes: string }
  | { readonly kind: 'fields' | 'archive'; readonly columns: Column[] };

export type Source = Contents & {
  /** For messages: the file, and the member of it that was opened. */
  readonly place: string;
  readonly file: string;
  /** Still to be applied. */
  readonly choices: readonly Choice[];
  readonly states: Statements;
  /** Of an array in an npz or an HDF5 file: its name, its own unit, and the arrays beside it. */
  readonly member?: {
    readonly name: string;
    readonly unit?: string;
    readonly others: Column[];
    readonly isChosen: boolean;
  };
};

const FOREIGN_FORMATS: [start: string, what: string][] = [
  [HDF5_MAGIC, 'an HDF5 file in a pipe or packed with gzip'],
  ['PAR1', 'a Parquet file'],
  ['MATLAB', 'a MATLAB file'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook'],
  ['BZh', 'packed with bzip2'],
  ['\xfd7zXZ', 'packed with xz'],
  ['\x80\x04', 'a Python pickle'],
  ['\x80\x05', 'a Python pickle'],
  ['version https://git-lfs', 'a Git LFS pointer, not the data'],
];

/** Of a file with several arrays, the one called by a name in `usualNames` is taken unless another is chosen. */
export function openSource(spec: string, warn: Warn, usualNames: readonly string[] = []): Source {
  const { file, extension, choices } = splitSpec(spec);
  const inside = (container: Container): Source =>
    openMember(container, file, container.part ?? extension, choices, usualNames);
  if (isHdf5(file)) return inside(hdf5Container(file));
  const bytes = gunzipIfNeeded(readBytes(file), file);
  const start = bytes.toString('latin1', 0, 32);
  const common = { file, place: file, choices, states: statements(file, () => []) };
  if (isFits(bytes)) {
    const opened = openFits(bytes, file, { extension, choices }, warn);
    if ('members' in opened) return inside(opened);
    return { ...common, ...opened, kind: 'fits', columns: opened.parts[0].columns, states: opened.parts[0].states };
  }
  if (start.startsWith('PK\x03\x04') || start.startsWith('PK\x05\x06')) return inside(npzContainer(bytes, file));
  if (extension !== undefined) throw new InputError(`${file}: has no parts, so leave out [${extension}].`);
  if (isNpy(bytes)) return { ...common, ...npyContents(bytes, file) };
  const foreign = FOREIGN_FORMATS.find(([magic]) => start.startsWith(magic));
  if (foreign) throw new InputError(`${file}: is ${foreign[1]}. Give npy, npz, FITS, HDF5, CSV or plain text.`);
  const claimed = /\.(npy|npz|fits?|h5|hdf5)(\.gz)?$/i.exec(file);
  if (claimed) {
    throw new InputError(`${file}: its ${bytes.length} bytes do not start as ${claimed[1]} files do: ${show(start)}.`);
  }
  const table = parseTextTable(decodeText(bytes, file), file, warn);
  return { ...common, kind: 'text', ...table, states: statements(file, (key) => [statedIn(table.notes, key)]) };
}

/** The chosen columns, or all of them. A plain array is cut along `axis`: by default into the fewest pieces. */
export function columnsOf(source: Source, axis?: 0 | 1): Column[] {
  const all = source.kind === 'array' ? columnsOfArray(source.array, source.place, axis) : source.columns;
  if (all.length === 0) throw new InputError(`${source.place}: has no columns.`);
  if (source.choices.length) return source.choices.map((choice) => choose(all, choice, source.place));
  return all.every(({ isText }) => isText) ? all : all.filter(({ isText }) => !isText);
}

/** What the file states of each of some columns. */
export function statementsOf(source: Source, columns: readonly Column[]): Statements[] {
  return columns.map(({ states = source.states }) => states);
}

/** The unit of columns that state none. One for a whole file may be that of its other contents, if it is no `needed` one. */
export function unitFor({ states, member }: Source, needed: string): string | undefined {
  const unit = statedUnit(states('unit'));
  return statedUnit(member?.unit) ?? (unit && convertible(unit, needed) ? unit : undefined);
}

/** Nothing says how the arrays of an npz or an HDF5 file belong together, so the user must. */
export function requireChoice(source: Source): void {
  if (source.kind !== 'archive' || source.choices.length) return;
  const names = showList(source.columns.map(({ name }) => name));
  throw new InputError(`${source.place}: holds the arrays ${names}. Choose by writing ${source.place}:NAME.`);
}

export function splitSpec(spec: string): { file: string; extension?: string; choices: string[] } {
  if (existsSync(spec)) return { file: spec, choices: [] };
  // Only in an HDF5 file may a choice hold a slash. Otherwise the colon is part of the path, as in TOAST's names.
  const match = /^(.{2,}):([^:\\]+)$/.exec(spec);
  const isChoice = match && (!/\/|\.h5$/.test(match[2]) || isHdf5(match[1]));
  const [rest, choices] = isChoice ? [match[1], match[2].split(',').map((choice) => choice.trim())] : [spec, []];
  const part = existsSync(rest) ? null : /^(.+)\[([^[\]]+)\]$/.exec(rest);
  return part ? { file: part[1], extension: part[2], choices } : { file: rest, choices };
}

function columnsOfArray(array: NumericArray, place: string, axis?: 0 | 1): Column[] {
  const { values, shape } = array;
  if (shape.length < 2) return [{ read: () => values }];
  const along = axis ?? (shape[0] < shape[1] ? 0 : 1);
  if (shape.length === 2 && shape[along] <= MAX_COLUMNS) return slices(array, along);
  const expected = shape.length === 2 ? `at most ${MAX_COLUMNS} columns` : 'one or two dimensions';
  throw new InputError(`${place}: has shape ${showShape(shape)}, but must have ${expected}.`);
}

function openMember(
  { members, lookUp }: Container,
  file: string,
  part: string | undefined,
  choices: readonly Choice[],
  usualNames: readonly string[],
): Source {
  const placeOf = ({ name }: Member): string => `${file}:${name.replace(/\p{C}/gu, '?')}`;
  const statesOf = (member: Member): Statements => statements(placeOf(member), (key) => lookUp(key, member));
  const open = (member: Member, within: readonly Choice[] = []): Source => {
    const [place, states, { name, unit }] = [placeOf(member), statesOf(member), member];
    const isChosen = part !== undefined || choices.length > 0;
    const others = members.filter((other) => other !== member).map(asColumn);
    return { file, place, choices: within, states, member: { name, unit, others, isChosen }, ...member.open(place) };
  };
  const asColumn = (member: Member): Column => ({
    name: member.name,
    unit: member.unit,
    states: statesOf(member),
    read: () => onlyColumn(open(member)),
  });
  const named = (choice: Choice): Member => choose(members, String(choice).replace(/^\//, ''), file);
  if (part !== undefined) return open(named(part), choices);
  if (choices.length === 1) return open(named(choices[0]));
  const usual = members.length === 1 ? members : members.filter(({ name }) => usualNames.includes(name.toLowerCase()));
  if (choices.length === 0 && usual.length === 1) return open(usual[0]);
  // Arrays that are read together take what they do not state themselves from the group of the first.
  const first = members.find(({ name }) => name === String(choices.at(0)).replace(/^\//, ''));
  const states = statements(file, (key) => lookUp(key, first).slice(first ? 1 : 0));
  return { file, place: file, choices, states, kind: 'archive', columns: members.map(asColumn) };
}

function onlyColumn(source: Source): Float64Array {
  const columns = columnsOf(source);
  if (columns.length > 1) throw new InputError(`${source.place}: has ${columns.length} columns, but must be a vector.`);
  return columns[0].read();
}
