// NumPy's .npy format, versions 1 to 3.
import { endianness } from 'node:os';
import { z } from 'zod';
import { InputError, requireLength } from '../../engine/errors.js';
import { range } from '../../engine/vectors.js';
import { NUMBER_READERS, viewOf } from './binary-numbers.js';
import { allocate, type Column, type NumericArray } from './columns.js';
import { writeFileAtomically } from './files.js';
import { show, showShape } from './wording.js';

const MAGIC = '\x93NUMPY';
export const MAX_HEADER_BYTES = 65535;

const Shape = z.array(z.int().nonnegative()).max(32);
const Field = z.tuple([z.string(), z.string(), Shape.optional()]);
const Header = z.object({ descr: z.union([z.string(), z.array(Field)]), fortran_order: z.boolean(), shape: Shape });

const NOT_REAL: Record<string, string | undefined> = {
  c: 'complex numbers. Save the real part',
  U: 'text. Save it as floats',
  S: 'text. Save it as floats',
  f: 'long doubles, whose layout depends on the machine. Save it as float64',
};

export function writeNpy(path: string, data: Float64Array, shape: readonly number[]): void {
  requireLength(`${path}: an array of shape ${showShape(shape)}`, data, product(shape));
  const order = endianness() === 'LE' ? '<' : '>';
  const fields = `{'descr': '${order}f8', 'fortran_order': False, 'shape': ${showShape(shape)}, }`;
  const text = `${fields.padEnd(64 * Math.ceil((fields.length + 11) / 64) - 11)}\n`;
  const header = Buffer.from(`${MAGIC}\x01\0\0\0${text}`, 'latin1');
  header.writeUInt16LE(text.length, 8);
  writeFileAtomically(path, Buffer.concat([header, new Uint8Array(data.buffer, data.byteOffset, data.byteLength)]));
}

export function isNpy(bytes: Buffer): boolean {
  return bytes.toString('latin1', 0, MAGIC.length) === MAGIC;
}

/** A plain array, or the fields of a structured one as columns. */
export function parseNpy(bytes: Buffer, place: string): NumericArray | Column[] {
  const { descr, fortran_order: fortran, shape, start } = parseHeader(bytes, place);
  const fields: z.infer<typeof Field>[] = typeof descr === 'string' ? [['', descr]] : descr;
  const sizes = fields.map(([, type, inner = []]) => sizeOf(type, place) * product(inner));
  const [count, stride] = [product(shape), sum(sizes)];
  if (!(count * stride > 0)) throw new InputError(`${place}: is empty: its shape is ${showShape(shape)}.`);
  if (bytes.length !== start + count * stride) {
    const cause = bytes.length < start + count * stride ? 'It is cut short' : 'It is damaged, or holds several arrays';
    throw new InputError(
      `${place}: has ${bytes.length} bytes, but shape ${showShape(shape)} needs ${start + count * stride}. ${cause}.`,
    );
  }
  const read = (type: string, offset: number, where: string): Float64Array => {
    const number = NUMBER_READERS[type.slice(1)];
    if (!number) throw new InputError(`${where}: its type ${show(type)} is ${NOT_REAL[type[1]] ?? 'not numeric'}.`);
    const [view, little, values] = [viewOf(bytes), type[0] !== '>', allocate(place, count)];
    for (let i = 0; i < count; i++) {
      values[fortran ? fortranToC(i, shape) : i] = number(view, start + offset + i * stride, little);
    }
    return values;
  };
  if (typeof descr === 'string') return { values: read(descr, 0, place), shape };
  if (shape.length !== 1) {
    throw new InputError(`${place}: has named fields and shape ${showShape(shape)}, but must be one list of records.`);
  }
  const columns = fields.map(([name, type, inner = []], i) => ({
    name,
    read: () => {
      const where = `${place}, field ${show(name)}`;
      if (product(inner) !== 1) throw new InputError(`${where}: is an array in each record. Save it on its own.`);
      return read(type, sum(sizes.slice(0, i)), where);
    },
  }));
  // Fields with no name are padding.
  return columns.filter(({ name }) => name !== '');
}

/** The one number that an array holds, or its words without repeats, as text. */
export function npyScalar(bytes: Buffer, place: string): string | undefined {
  const { descr, shape, start } = parseHeader(bytes, place);
  if (typeof descr !== 'string' || descr[1] === 'O') return undefined;
  if (!'US'.includes(descr[1]))
    return product(shape) === 1 ? String((parseNpy(bytes, place) as NumericArray).values[0]) : undefined;
  const [size, length] = [descr[1] === 'U' ? 4 : 1, Number(descr.slice(2))];
  const count = product(shape) * length;
  if (!(count > 0 && count <= MAX_HEADER_BYTES && start + size * count <= bytes.length)) return undefined;
  const code = (i: number): number => bytes[descr[0] === '>' ? 'readUIntBE' : 'readUIntLE'](start + size * i, size);
  const texts = range(product(shape)).map((k) =>
    String.fromCharCode(...range(length).map((i) => code(k * length + i))),
  );
  return [...new Set(texts)].join(', ').replaceAll('\0', '');
}

export function parseHeader(bytes: Buffer, place: string): z.infer<typeof Header> & { start: number } {
  if (!isNpy(bytes) || bytes.length < 12) throw new InputError(`${place}: is not an npy file, or is cut short.`);
  const version = bytes[6];
  if (version < 1 || version > 3) throw new InputError(`${place}: is npy version ${version}, but must be 1, 2 or 3.`);
  const [from, length] = version === 1 ? [10, bytes.readUInt16LE(8)] : [12, bytes.readUInt32LE(8)];
  if (length > Math.min(MAX_HEADER_BYTES, bytes.length - from)) {
    throw new InputError(`${place}: has ${bytes.length} bytes and claims a header of ${length}. It is damaged.`);
  }
  const text = bytes.toString(version === 3 ? 'utf8' : 'latin1', from, from + length);
  try {
    return { ...Header.parse(JSON.parse(pythonToJson(text))), start: from + length };
  } catch {
    throw new InputError(`${place}: the npy header is damaged or has nested fields: ${show(text.trim())}.`);
  }
}

function pythonToJson(literal: string): string {
  const tokens: Record<string, string | undefined> = { '(': '[', ')': ']', True: 'true', False: 'false' };
  // What has no translation is dropped: a trailing comma, and the L of a Python 2 integer.
  return literal.replace(/'[^']*'|"[^"]*"|[()]|True|False|,(?=\s*[)\]}])|(?<=\d)L/g, (token) =>
    /^['"]/.test(token) ? JSON.stringify(token.slice(1, -1)) : (tokens[token] ?? ''),
  );
}

function sizeOf(type: string, place: string): number {
  if (type.startsWith('|O')) {
    throw new InputError(
      `${place}: holds pickled Python objects, as a dict or a ragged list gives. Save plain floats.`,
    );
  }
  const match = /^(?:[<>=]|\|(?=[biu]1$|[SV]))([a-zA-Z])(\d+)(?:\[\w+\])?$/.exec(type);
  if (!match) throw new InputError(`${place}: its type ${show(type)} is not one of NumPy's. The header is damaged.`);
  return Number(match[2]) * (match[1] === 'U' ? 4 : 1);
}

function fortranToC(index: number, shape: readonly number[]): number {
  let [rest, position] = [index, 0];
  for (const length of shape) {
    position = position * length + (rest % length);
    rest = Math.floor(rest / length);
  }
  return position;
}

function product(numbers: readonly number[]): number {
  return numbers.reduce((a, b) => a * b, 1);
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((a, b) => a + b, 0);
}
