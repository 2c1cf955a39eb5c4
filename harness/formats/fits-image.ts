// FITS images. Those of one dimension may be compressed in tiles, as QUBIC's maps are saved.
import { gunzipSync } from 'node:zlib';
import { InputError, messageOf } from '../../engine/errors.js';
import { range } from '../../engine/vectors.js';
import { NUMBER_READERS, viewOf } from './binary-numbers.js';
import { allocate } from './columns.js';
import type { FitsHeader } from './fits-header.js';
import { tableColumns, type FitsColumn } from './fits-table.js';
import { show } from './wording.js';

const CODES: Record<string, string | undefined> = { 8: 'u1', 16: 'i2', 32: 'i4', 64: 'i8', '-32': 'f4', '-64': 'f8' };

/** In C order. */
export function imageShape(header: FitsHeader): number[] {
  const z = header.text('ZIMAGE') === 'T' ? 'Z' : '';
  return range(header.count(`${z}NAXIS`, 999))
    .map((axis) => header.count(`${z}NAXIS${axis + 1}`))
    .reverse();
}

/** All its values, in C order. */
export function imageColumn(bytes: Buffer, header: FitsHeader, place: string): FitsColumn {
  const z = header.text('ZIMAGE') === 'T' ? 'Z' : '';
  const [code, shape] = [CODES[header.text(`${z}BITPIX`) ?? ''], imageShape(header)];
  const length = shape.reduce((a, b) => a * b, Math.sign(shape.length));
  if (!code || length === 0) throw new InputError(`${place}: an image is empty, or its BITPIX is not valid.`);
  if (z && shape.length > 1) throw new InputError(`${place}: an image is packed in tiles. Unpack it with funpack.`);
  if (/^(RA--|DEC-|[GE]LON|[GE]LAT)/.test(header.text('CTYPE1') ?? ''))
    throw new InputError(
      `${place}: is a projection of the sky (CTYPE1 = ${show(header.text('CTYPE1'))}). Reproject it to HEALPix.`,
    );
  const [scale, zero, blank] = [header.number('BSCALE') ?? 1, header.number('BZERO') ?? 0, header.number('BLANK')];
  const stored = (): Float64Array =>
    z ? unpackTiles(bytes, header, code, length, place) : decode(bytes.subarray(header.end), code, length, place);
  const read = (): Float64Array => stored().map((value) => (value === blank ? NaN : zero + scale * value));
  return { name: header.text('EXTNAME') ?? '', unit: header.text('BUNIT'), length, width: 1, read };
}

function decode(bytes: Buffer, code: string, count: number, place: string): Float64Array {
  const [view, number] = [viewOf(bytes), NUMBER_READERS[code]];
  return allocate(place, count).map((_, i) => number?.(view, i * Number(code[1]), false) ?? NaN);
}

/** Each row of the table is a tile. Floats are rounded to integers before they are packed, unless that failed. */
function unpackTiles(bytes: Buffer, header: FitsHeader, code: string, length: number, place: string): Float64Array {
  const [method, rounding] = [header.text('ZCMPTYPE') ?? '', header.text('ZQUANTIZ') ?? ''];
  if (!/^(RICE_1|RICE_ONE|GZIP_1)$/.test(method) || rounding.startsWith('SUBTRACTIVE')) {
    throw new InputError(`${place}: an image is packed by ${show(`${method} ${rounding}`)}. Unpack it with funpack.`);
  }
  const columns = tableColumns(bytes, header, place);
  const column = (name: string): FitsColumn | undefined => columns.find((other) => other.name === name);
  const [scales, zeros] = [column('ZSCALE')?.read(), column('ZZERO')?.read()];
  const setting = (name: string): number | undefined =>
    header.number(`ZVAL${[1, 2, 3].find((n) => header.text(`ZNAME${n}`) === name) ?? 0}`);
  const [tile, blank] = [header.count('ZTILE1', undefined, length) || 1, header.number('ZBLANK')];
  const values = allocate(place, length);
  try {
    for (let row = 0; row * tile < length; row++) {
      const count = Math.min(tile, length - row * tile);
      const inflate = (packed: Buffer, type: string): Float64Array =>
        decode(gunzipSync(packed, { maxOutputLength: 8 * count }), type, count, place);
      const packed = column('COMPRESSED_DATA')?.heap?.(row);
      if (!packed?.length) {
        values.set(inflate(column('GZIP_COMPRESSED_DATA')?.heap?.(row) ?? Buffer.alloc(0), code), row * tile);
        continue;
      }
      const stored =
        method === 'GZIP_1'
          ? inflate(packed, scales ? 'i4' : code)
          : riceDecode(packed, count, setting('BYTEPIX') ?? 4, setting('BLOCKSIZE') ?? 32);
      const restored = stored.map((value) =>
        value === blank ? NaN : (zeros?.[row] ?? 0) + (scales?.[row] ?? 1) * value,
      );
      values.set(restored, row * tile);
    }
  } catch (error) {
    throw new InputError(`${place}: a compressed image is damaged (${messageOf(error)}). Copy it again.`);
  }
  return values;
}

/** Differences between neighbors, in blocks. Each block says how many low bits are stored as they are; the rest are unary. */
function riceDecode(packed: Buffer, count: number, valueBytes: number, blockSize: number): Float64Array {
  let at = 0;
  const take = (bits: number): number => {
    let value = 0;
    for (let i = 0; i < bits; i++, at++) value = 2 * value + ((packed.readUInt8(at >>> 3) >> (7 - (at & 7))) & 1);
    return value;
  };
  const [width, codeBits, rawCode] = valueBytes === 1 ? [8, 3, 6] : valueBytes === 2 ? [16, 4, 14] : [32, 5, 25];
  const values = new Float64Array(count);
  let [last, lowBits] = [take(width), 0];
  for (let i = 0; i < count; i++) {
    if (i % blockSize === 0) lowBits = take(codeBits) - 1;
    let folded = lowBits === rawCode ? take(width) : 0;
    if (lowBits >= 0 && lowBits !== rawCode) {
      while (take(1) === 0) folded += 2 ** lowBits;
      folded += take(lowBits);
    }
    last = ((last + (folded % 2 ? -(folded + 1) / 2 : folded / 2)) << (32 - width)) >> (32 - width);
    values[i] = width === 8 ? last & 255 : last;
  }
  return values;
}
