// The one place where users' files are opened, decoded and saved.
import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { InputError } from '../../engine/errors.js';
import { requireMemory } from '../../engine/memory.js';
import { noteInput } from './inputs.js';
import { causeOf } from './writing.js';

export { writeFileAtomically } from './writing.js';

/** Node reads no larger file in one piece. */
export const MAX_FILE_BYTES = 2e9;
/** Just under the longest string that Node holds. */
const MAX_TEXT_BYTES = 5e8;

/** A whole file or pipe. */
export function readBytes(path: string): Buffer {
  noteInput(path);
  try {
    const status = statSync(path);
    if (status.isCharacterDevice() || status.isBlockDevice()) throw new Error('it is a device, not a file');
    requireRoom(path, status.size);
    return readFileSync(path);
  } catch (error) {
    throw error instanceof InputError ? error : new InputError(`${path}: cannot be read, because ${causeOf(error)}.`);
  }
}

/** Refuses contents that are too large, before they are read or unpacked. */
export function requireRoom(place: string, bytes: number): void {
  if (bytes > MAX_FILE_BYTES) {
    throw new InputError(`${place}: holds ${bytes} bytes, but the limit is 2 GB. Save a part of it, or use float32.`);
  }
  requireMemory(`${place}: reading it`, 2 * bytes, 'Save a smaller part of it.');
}

/** A text file in UTF-8 or UTF-16, without its byte-order mark. */
export function readText(path: string): string {
  const bytes = readBytes(path);
  const text = decodeText(bytes, path);
  if (encodingOf(bytes) === 'windows-1252') {
    const line = bytes.toString('utf8').split('\uFFFD', 1)[0].split('\n').length;
    throw new InputError(`${path}: line ${line} has a character in an unknown encoding. Save the file as UTF-8.`);
  }
  return text;
}

/** Takes what is not Unicode for Windows-1252. That is safe for numbers, which all code pages spell alike. */
export function decodeText(bytes: Buffer, place: string): string {
  if (bytes.length > MAX_TEXT_BYTES) {
    throw new InputError(`${place}: holds ${bytes.length} bytes, but the limit for text is 500 MB. Save it as npy.`);
  }
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  if (text.includes('\0')) {
    throw new InputError(`${place}: is binary data of an unknown kind, or text that is not UTF-8 or UTF-16.`);
  }
  return text.replace(/^\uFEFF+/, '');
}

function encodingOf(bytes: Buffer): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) return 'utf-16be';
  return isUtf8(bytes) ? 'utf-8' : 'windows-1252';
}
