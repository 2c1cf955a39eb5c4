// Files that hold many arrays, each under a name: npz and HDF5.
import { InputError } from '../../engine/errors.js';
import { zipMembers } from './archives.js';
import { slices, type Column, type NumericArray } from './columns.js';
import { ASTROPY_NOTES, Hdf5File } from './hdf5.js';
import { statedIn, type Notes } from './notes.js';
import { npyScalar, parseNpy } from './npy.js';
import { show } from './wording.js';

type ArrayContents =
  { readonly kind: 'array'; readonly array: NumericArray } | { readonly kind: 'fields'; readonly columns: Column[] };

export interface Member {
  readonly name: string;
  readonly unit?: string;
  readonly open: (place: string) => ArrayContents;
}

export interface Container {
  readonly members: Member[];
  /** The name of the member that was chosen by its number. */
  readonly part?: string;
  /** The values that a key, in upper case, has for a member, for the groups around it and for the whole file. */
  readonly lookUp: (key: string, member?: Member) => (string | undefined)[];
}

const MAX_HDF5_ITEMS = 5000;

export function npyContents(bytes: Buffer, place: string): ArrayContents {
  const parsed = parseNpy(bytes, place);
  return Array.isArray(parsed) ? { kind: 'fields', columns: parsed } : { kind: 'array', array: parsed };
}

export function npzContainer(bytes: Buffer, file: string): Container {
  const arrays = zipMembers(bytes, file).filter(({ name }) => name.endsWith('.npy'));
  if (arrays.length === 0) {
    throw new InputError(`${file}: is a zip archive with no npy arrays. If it is a spreadsheet, save it as CSV.`);
  }
  const scalar = (key: string): string | undefined => {
    const found = arrays.find(({ name }) => name.toUpperCase() === `${key.toUpperCase()}.NPY`);
    return found && npyScalar(found.read(), file);
  };
  const members = arrays.map(({ name: entry, read }): Member => {
    const name = entry.slice(0, -4);
    const unit = scalar(`${name}_units`) ?? scalar(`${name}_unit`);
    return { name, unit, open: (place) => npyContents(read(), place) };
  });
  return { members, lookUp: (key, member) => [member && scalar(`${member.name}_${key}`), scalar(key)] };
}

export function hdf5Container(file: string): Container {
  const hdf5 = new Hdf5File(file);
  const attributes = (path: string, key: string): string[] => {
    const value = [...(hdf5.find(path)?.attributes ?? [])].find(([name]) => name.toUpperCase() === key)?.[1];
    const plain = [value].flat().filter((one) => /string|number|boolean/.test(typeof one));
    // QUBIC's software saves text as JSON.
    return plain.map((one) => String(one).replace(/^"(.*)"$/, '$1'));
  };
  const attribute = (path: string, key: string): string | undefined =>
    [...new Set(attributes(path, key))].join(', ') || statedIn(hdf5.notes(path)?.rest ?? '', key);

  const contentsOf = (name: string, place: string): ArrayContents => {
    const { fields, shape } = hdf5.find(name) ?? {};
    if (fields) return { kind: 'fields', columns: fieldColumns(hdf5.table(name), fields, hdf5.notes(name)) };
    if (shape?.includes(0)) throw new InputError(`${place}: is empty.`);
    const array = { shape: hdf5.shape(name), values: hdf5.numbers(name) };
    const [names, units] = ['COLUMNS', 'UNITS'].map((key) => attributes(name, key));
    if (array.shape.length !== 2 || !array.shape.includes(names.length)) return { kind: 'array', array };
    const columns = slices(array, array.shape[1] === names.length ? 1 : 0);
    return { kind: 'fields', columns: columns.map((column, c) => ({ ...column, name: names[c], unit: units.at(c) })) };
  };
  const members = datasetsOf(hdf5)
    .filter((name) => !name.endsWith(ASTROPY_NOTES))
    .map((name): Member => ({
      name,
      unit: attribute(name, 'UNITS') ?? attribute(name, 'UNIT'),
      open: (place) => contentsOf(name, place),
    }));
  if (members.length === 0) throw new InputError(`${file}: is an HDF5 file with no datasets.`);
  return { members, lookUp: (key, member) => upward(member?.name ?? '').map((path) => attribute(path, key)) };
}

/** A path, and each group that it lies in, up to the root. */
function upward(path: string): string[] {
  return path ? [path, ...upward(path.replace(/\/?[^/]*$/, ''))] : [''];
}

/** The nearest to the root come first. Links can make a circle, so the search has a limit. */
function datasetsOf(hdf5: Hdf5File): string[] {
  const paths = hdf5.members();
  for (const path of paths) {
    if (paths.length > MAX_HDF5_ITEMS) {
      throw new InputError(`${hdf5.place}: has over ${MAX_HDF5_ITEMS} items, as in ${show(path)}. Save a part of it.`);
    }
    for (const name of hdf5.members(path)) paths.push(`${path}/${name}`);
  }
  return paths.filter((path) => hdf5.find(path)?.shape);
}

function fieldColumns(rows: Record<string, unknown>[], fields: string[], notes?: Notes): Column[] {
  return fields.map((name) => ({
    name,
    unit: notes?.units.get(name),
    isText: rows.some((row) => typeof row[name] !== 'number'),
    read: () => Float64Array.from(rows, (row) => (/number|boolean/.test(typeof row[name]) ? Number(row[name]) : NaN)),
  }));
}
