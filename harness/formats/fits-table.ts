// The columns of a FITS table, binary or ASCII.
import { InputError } from '../../engine/errors.js';
import { NUMBER_READERS, viewOf, type NumberReader } from './binary-numbers.js';
import { allocate, type Column } from './columns.js';
import type { FitsHeader } from './fits-header.js';
import { parseNumber } from './text-cells.js';
import { show } from './wording.js';

export interface FitsColumn extends Column {
  readonly name: string;
  /** Rows times the values in each. It is 0 for a column that holds no real numbers. */
  readonly length: number;
  readonly width: number;
  /** Of a column of byte arrays that vary in length: the one in a row. */
  readonly heap?: (row: number) => Buffer;
}

const TYPE_BITS = { L: 8, X: 1, B: 8, I: 16, J: 32, K: 64, A: 8, E: 32, D: 64, C: 64, M: 128, P: 64, Q: 128 };
const NUMPY_CODES: Record<string, string | undefined> = { B: 'u1', I: 'i2', J: 'i4', K: 'i8', E: 'f4', D: 'f8' };

export function tableColumns(bytes: Buffer, header: FitsHeader, place: string): FitsColumn[] {
  const [rowBytes, rows] = [header.count('NAXIS1'), header.count('NAXIS2')];
  if (rows * rowBytes * header.count('TFIELDS', 999) === 0) throw new InputError(`${place}: its table is empty.`);
  if (header.text('XTENSION') === 'TABLE') return asciiColumns(bytes, header, place);
  let used = 0;
  const columns = Array.from({ length: header.count('TFIELDS', 999) }, (_, i): FitsColumn => {
    const form = header.text(`TFORM${i + 1}`) ?? '';
    const match = /^(\d{0,15})([LXBIJKAEDCMPQ])/.exec(form.toUpperCase());
    if (!match) throw new InputError(`${place}: TFORM${i + 1} is ${show(form)}, but must be a type such as "1024E".`);
    const [repeat, type] = [Number(match[1] || 1), match[2] as keyof typeof TYPE_BITS];
    const [start, size] = [header.end + used, TYPE_BITS[type] / 8];
    used += Math.ceil(repeat * size);
    const name = header.text(`TTYPE${i + 1}`) ?? `COLUMN${i}`;
    const read = (): Float64Array => {
      const number = cellReader(header, i + 1, type);
      if (!number) throw new InputError(`${place}: column ${show(name)} has type ${show(form)}, not real numbers.`);
      const [view, values] = [viewOf(bytes), allocate(place, rows * repeat)];
      for (let row = 0; row < rows; row++) {
        for (let k = 0; k < repeat; k++)
          values[row * repeat + k] = number(view, start + row * rowBytes + k * size, false);
      }
      return values;
    };
    const heap = (row: number): Buffer => {
      const code = type === 'P' ? 'u4' : 'u8';
      const [count, offset] = [0, size / 2].map(
        (at) => NUMBER_READERS[code]?.(viewOf(bytes), start + row * rowBytes + at, false) ?? 0,
      );
      return bytes.subarray(header.end + header.count('THEAP', undefined, rows * rowBytes) + offset).subarray(0, count);
    };
    return {
      name,
      width: repeat,
      heap: 'PQ'.includes(type) ? heap : undefined,
      unit: header.text(`TUNIT${i + 1}`),
      isText: type === 'A',
      length: type === 'L' || NUMPY_CODES[type] ? rows * repeat : 0,
      read,
    };
  });
  if (used !== rowBytes) {
    throw new InputError(`${place}: its columns take ${used} bytes a row, but NAXIS1 is ${rowBytes}. It is damaged.`);
  }
  return columns;
}

/** HEALPix's Fortran programs write spectra this way. */
function asciiColumns(bytes: Buffer, header: FitsHeader, place: string): FitsColumn[] {
  const [rowBytes, rows] = [header.count('NAXIS1'), header.count('NAXIS2')];
  return Array.from({ length: header.count('TFIELDS', 999) }, (_, i): FitsColumn => {
    const [form, name] = [header.text(`TFORM${i + 1}`) ?? '', header.text(`TTYPE${i + 1}`) ?? `COLUMN${i}`];
    const [start, size] = [header.count(`TBCOL${i + 1}`, rowBytes) - 1, Number(/\d+/.exec(form)?.[0])];
    const [scale, zero] = [header.number(`TSCAL${i + 1}`) ?? 1, header.number(`TZERO${i + 1}`) ?? 0];
    const isText = !/^[IFED]\d/i.test(form);
    const cell = (row: number): number => {
      const at = header.end + row * rowBytes + start;
      const text = bytes.toString('latin1', at, at + size).trim();
      const value = text === header.text(`TNULL${i + 1}`) ? NaN : parseNumber(text);
      if (value !== undefined) return zero + scale * value;
      throw new InputError(`${place}: column ${show(name)} has ${show(text)} in row ${row + 1}, but needs a number.`);
    };
    const read = (): Float64Array => allocate(place, rows).map((_, row) => cell(row));
    return { name, unit: header.text(`TUNIT${i + 1}`), isText, length: isText ? 0 : rows, width: 1, read };
  });
}

/** Reads one value of column `n`, with TNULL, TSCAL and TZERO applied. */
function cellReader(header: FitsHeader, n: number, type: string): NumberReader | undefined {
  if (type === 'L') return (view, at) => (view.getUint8(at) === 0 ? NaN : Number(view.getUint8(at) === 0x54));
  const stored = NUMBER_READERS[NUMPY_CODES[type] ?? ''];
  const [scale, zero] = [header.number(`TSCAL${n}`) ?? 1, header.number(`TZERO${n}`) ?? 0];
  const blank = 'ED'.includes(type) ? undefined : header.number(`TNULL${n}`);
  if (!stored || (scale === 1 && zero === 0 && blank === undefined)) return stored;
  // Unsigned 64-bit integers are stored less 2^63, and adding that in floating point would wipe out small ones.
  const isUnsigned64 = type === 'K' && zero === 2 ** 63 && scale === 1;
  return (view, at) => {
    const value = stored(view, at, false);
    if (value === blank) return NaN;
    return isUnsigned64 ? Number(view.getBigInt64(at) + 2n ** 63n) : zero + scale * value;
  };
}
