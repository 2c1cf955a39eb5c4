// gzip and zip. Sizes are checked before anything is unpacked, and checksums after, which fflate does not do.
import { crc32, gunzipSync, inflateRawSync } from 'node:zlib';
import { InputError, messageOf } from '../../engine/errors.js';
import { memoryLimit } from '../../engine/memory.js';
import { MAX_FILE_BYTES, requireRoom } from './files.js';
import { show } from './wording.js';

/** No deflate stream expands by more. */
const MAX_DEFLATE_RATIO = 1032;
/** How far a gzip file may expand beyond the size that it states. */
const MAX_UNSTATED_RATIO = 100;
const IN_ZIP64_FIELD = 0xffffffff;

export interface ZipMember {
  readonly name: string;
  readonly read: () => Buffer;
}

export function gunzipIfNeeded(bytes: Buffer, place: string): Buffer {
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return bytes;
  // The last four bytes state the size, unless the file is cut short, forged or several files joined.
  const trailer = bytes.length < 18 ? 0 : bytes.readUInt32LE(bytes.length - 4);
  const stated = trailer <= MAX_DEFLATE_RATIO * bytes.length ? trailer : 0;
  requireRoom(`${place} (unpacked, if it is not cut short)`, stated);
  const room = Math.floor(Math.min(MAX_FILE_BYTES, memoryLimit() / 2));
  const maxOutputLength = Math.min(room, Math.max(stated, MAX_UNSTATED_RATIO * bytes.length));
  try {
    return gunzipSync(bytes, { maxOutputLength });
  } catch (error) {
    if (error instanceof RangeError) {
      throw new InputError(
        `${place}: unpacks to over ${maxOutputLength} bytes, more than it states. Unpack it with gunzip first.`,
      );
    }
    throw new InputError(`${place}: the gzip data are damaged or cut short (${messageOf(error)}). Copy it again.`);
  }
}

export function zipMembers(bytes: Buffer, place: string): ZipMember[] {
  return blamingArchive(place, () => {
    const end = bytes.lastIndexOf('PK\x05\x06');
    if (end < 0) throw new Error('its list of members is missing');
    let at = bytes.readUInt32LE(end + 16);
    return Array.from({ length: bytes.readUInt16LE(end + 10) }, () => {
      const entry = bytes.subarray(at);
      if (entry.toString('latin1', 0, 4) !== 'PK\x01\x02') throw new Error('its list of members is broken');
      at += 46 + entry.readUInt16LE(28) + entry.readUInt16LE(30) + entry.readUInt16LE(32);
      const name = entry.toString('utf8', 46, 46 + entry.readUInt16LE(28));
      return { name, read: () => blamingArchive(place, () => unpack(bytes, entry, `${place}, member ${show(name)}`)) };
    });
  });
}

function unpack(bytes: Buffer, entry: Buffer, place: string): Buffer {
  const [method, checksum] = [entry.readUInt16LE(10), entry.readUInt32LE(16)];
  const [packedSize, size, header] = [20, 24, 42].map((at) => entry.readUInt32LE(at));
  if (entry[8] & 1 || (method !== 0 && method !== 8)) {
    throw new InputError(`${place}: is encrypted or packed by an unusual method. Save it with numpy.savez.`);
  }
  if (size !== IN_ZIP64_FIELD && size > MAX_DEFLATE_RATIO * bytes.length) throw new Error(`it claims ${size} bytes`);
  requireRoom(place, size);
  const start = header + 30 + bytes.readUInt16LE(header + 26) + bytes.readUInt16LE(header + 28);
  const packed = bytes.subarray(start, start + packedSize);
  const contents = method === 0 ? packed : inflateRawSync(packed, { maxOutputLength: size + 1 });
  if (crc32(contents) !== checksum) throw new Error('a checksum is wrong');
  return contents;
}

function blamingArchive<T>(place: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof InputError) throw error;
    const cause = error instanceof RangeError ? 'a size or an offset is wrong' : messageOf(error);
    throw new InputError(`${place}: the zip archive is damaged or cut short (${cause}). Copy it again.`);
  }
}
