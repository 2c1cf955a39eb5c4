// gzip and zip. Sizes are checked before anything is unpacked.
import AdmZip from 'adm-zip';
import { gunzipSync } from 'node:zlib';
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
  const unzip = <T>(work: () => T): T => {
    try {
      return work();
    } catch (error) {
      const cause = show(messageOf(error));
      throw new InputError(`${place}: the zip archive is damaged, encrypted or cut short (${cause}). Copy it again.`);
    }
  };
  return unzip(() => new AdmZip(bytes).getEntries()).map((entry) => ({
    name: entry.entryName,
    read: () => {
      requireRoom(`${place}, member ${show(entry.entryName)}`, entry.header.size);
      return unzip(() => entry.getData());
    },
  }));
}
