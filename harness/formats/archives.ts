// gzip and zip. Sizes are checked before anything is unpacked, and checksums after, which fflate does not do.
import { unzipSync, type UnzipFileInfo } from 'fflate';
import { crc32, gunzipSync } from 'node:zlib';
import { InputError, messageOf } from '../../engine/errors.js';
import { memoryLimit } from '../../engine/memory.js';
import { MAX_FILE_BYTES, requireRoom } from './files.js';
import { show } from './wording.js';

/** No deflate stream expands by more. */
const MAX_DEFLATE_RATIO = 1032;
/** How far a gzip file may expand beyond the size that it states. */
const MAX_UNSTATED_RATIO = 100;

interface ZipMember {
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
  const damaged = (cause: string): InputError =>
    new InputError(`${place}: the zip archive is damaged, encrypted or cut short (${cause}). Copy it again.`);
  const unzip = (filter: (member: UnzipFileInfo) => boolean): Record<string, Uint8Array> => {
    try {
      return unzipSync(bytes, { filter });
    } catch (error) {
      throw damaged(messageOf(error));
    }
  };
  const listed: UnzipFileInfo[] = [];
  unzip((member) => listed.push(member) < 0);
  return listed.map(({ name, originalSize }) => ({
    name,
    read: () => {
      requireRoom(`${place}, member ${show(name)}`, originalSize);
      const contents = unzip((member) => member.name === name && member.originalSize === originalSize)[name];
      // fflate does not hand on the checksum that the archive states, so look for ours among its bytes.
      const checksum = Buffer.alloc(4);
      checksum.writeUInt32LE(crc32(contents));
      const directory = bytes.subarray(listed.reduce((total, { size }) => total + size, 0));
      if (!directory.includes(checksum)) throw damaged('a size or a checksum is wrong');
      return Buffer.from(contents.buffer, contents.byteOffset, contents.length);
    },
  }));
}
