// FITS binary tables.
import { InputError } from '../../engine/errors.js';
import { NUMBER_READERS, viewOf, type NumberReader } from './binary-numbers.js';
import { allocate, type Column } from './columns.js';
import { FitsHeader, padded } from './fits-header.js';
import { show, type Warn } from './wording.js';

export interface FitsColumn extends Column {
  readonly name: string;
  /** Rows times the values in each. It is 0 for a column that holds no real numbers. */
  readonly length: number;
}

export interface FitsTable {
  readonly header: FitsHeader;
  readonly columns: FitsColumn[];
}

const TYPE_BITS = { L: 8, X: 1, B: 8, I: 16, J: 32, K: 64, A: 8, E: 32, D: 64, C: 64, M: 128, P: 64, Q: 128 };
const NUMPY_CODES: Record<string, string | undefined> = { B: 'u1', I: 'i2', J: 'i4', K: 'i8', E: 'f4', D: 'f8' };

export function isFits(bytes: Buffer): boolean {
  return bytes.toString('latin1', 0, 9) === 'SIMPLE  =';
}

/** The first binary table that says it is HEALPix, or else the first of all. */
export function parseFitsTable(bytes: Buffer, place: string, warn: Warn): FitsTable {
  const tables = headersOf(bytes, place).filter(
    (header) => header.text('XTENSION') === 'BINTABLE' && header.text('ZIMAGE') !== 'T',
  );
  const maps = tables.filter((header) => header.text('PIXTYPE')?.toUpperCase() === 'HEALPIX');
  const [header, ...others] = (maps.length ? maps : tables) as (FitsHeader | undefined)[];
  if (!header) {
    throw new InputError(
      `${place}: has no binary table, and FITS images and ASCII tables are not read. ` +
        'Save a map with healpy.write_map, and anything else as npy or text.',
    );
  }
  if (others.length) warn(`${place}: has ${others.length + 1} tables. Only the first is read.`);
  return { header, columns: columnsOf(bytes, header, place) };
}

function headersOf(bytes: Buffer, place: string): FitsHeader[] {
  const headers = [];
  let at = 0;
  do {
    const header = new FitsHeader(bytes, at, place);
    const end = header.end + dataBytes(header, place);
    if (end > bytes.length) {
      throw new InputError(
        `${place}: has ${bytes.length} bytes, but its header promises ${padded(end)} (${end} without padding). ` +
          'It is cut short: copy or write it again.',
      );
    }
    headers.push(header);
    at = padded(end);
  } while (bytes.toString('latin1', at, at + 8) === 'XTENSION');
  return headers;
}

function dataBytes(header: FitsHeader, place: string): number {
  const axes = Array.from({ length: header.count('NAXIS', 999) }, (_, i) => header.count(`NAXIS${i + 1}`));
  const bits = header.number('BITPIX') ?? NaN;
  const isTable = header.text('XTENSION') === 'BINTABLE';
  if (isTable ? bits !== 8 || axes.length !== 2 : ![8, 16, 32, 64, -32, -64].includes(bits)) {
    throw new InputError(`${place}: BITPIX = ${bits} with NAXIS = ${axes.length} is not valid. The header is damaged.`);
  }
  if (axes.length === 0 || axes.includes(0)) return 0;
  return (Math.abs(bits) / 8) * (axes.reduce((a, b) => a * b) + header.count('PCOUNT', undefined, 0));
}

function columnsOf(bytes: Buffer, header: FitsHeader, place: string): FitsColumn[] {
  const [rowBytes, rows] = [header.count('NAXIS1'), header.count('NAXIS2')];
  if (rows * rowBytes === 0) throw new InputError(`${place}: its table is empty.`);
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
    return {
      name,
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
