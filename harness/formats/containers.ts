// Files that hold many arrays, each under a name: npz and HDF5.
import { InputError } from '../../engine/errors.js';
import { zipMembers } from './archives.js';
import type { Column, NumericArray } from './columns.js';
import { Hdf5File } from './hdf5.js';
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
  const attribute = (path: string, key: string): string | undefined => {
    const value = [...(hdf5.find(path)?.attributes ?? [])].find(([name]) => name.toUpperCase() === key)?.[1];
    // QUBIC's software saves text as JSON.
    return /string|number|boolean/.test(typeof value) ? String(value).replace(/^"(.*)"$/, '$1') : undefined;
  };
  const members = datasetsOf(hdf5).map((name): Member => ({
    name,
    unit: attribute(name, 'UNITS') ?? attribute(name, 'UNIT'),
    open: (place) => {
      const { fields, shape } = hdf5.find(name) ?? {};
      if (fields) return { kind: 'fields', columns: fieldColumns(hdf5.table(name), fields) };
      if (shape?.includes(0)) throw new InputError(`${place}: is empty.`);
      return { kind: 'array', array: { shape: hdf5.shape(name), values: hdf5.numbers(name) } };
    },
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

function fieldColumns(rows: Record<string, unknown>[], fields: string[]): Column[] {
  return fields.map((name) => ({
    name,
    isText: rows.some((row) => typeof row[name] !== 'number'),
    read: () => Float64Array.from(rows, (row) => (typeof row[name] === 'number' ? row[name] : NaN)),
  }));
}
