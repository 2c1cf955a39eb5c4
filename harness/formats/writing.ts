// A write is whole, or it is an error.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { constants } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { InputError, messageOf } from '../../engine/errors.js';

const CAUSES: Record<string, string | undefined> = {
  ENOENT: 'there is no such file or folder',
  EACCES: 'permission is denied',
  EPERM: 'permission is denied',
  EISDIR: 'it is a folder',
  ENOTDIR: 'a part of its path is a file, not a folder',
  EEXIST: 'a part of its path is a file, not a folder',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'it would pass the limit on the size of a file (ulimit -f)',
  EROFS: 'the file system is read-only',
};

export function causeOf(error: unknown): string {
  const { code = '', errno } = error as NodeJS.ErrnoException;
  // Node 20 has no name for this one.
  return CAUSES[errno === -constants.errno.EDQUOT ? 'EDQUOT' : code] ?? messageOf(error);
}

export function writeError(path: string, error: unknown): InputError {
  return new InputError(`${path}: cannot be written, because ${causeOf(error)}.`);
}

/** Replaces the file in one step, so that a failure leaves what was there. Creates its folder. */
export function writeFileAtomically(path: string, ...pieces: (string | Uint8Array)[]): void {
  let draft: string | undefined;
  try {
    fs.mkdirSync(dirname(path), { recursive: true });
    const old = fs.statSync(path, { throwIfNoEntry: false });
    const target = old ? fs.realpathSync(path) : path;
    const name = join(dirname(target), `.${basename(target)}.${randomBytes(4).toString('hex')}`);
    const file = fs.openSync(name, 'wx', old?.mode);
    draft = name;
    try {
      for (const piece of pieces) writeWhole(file, piece);
      // A network file system may report a full disk or quota only now.
      fs.fsyncSync(file);
    } finally {
      fs.closeSync(file);
    }
    fs.renameSync(draft, target);
  } catch (error) {
    if (draft) fs.rmSync(draft, { force: true });
    throw writeError(path, error);
  }
}

/** A disk that fills up first takes fewer bytes than it was given, and says why only at the next try. */
export function writeWhole(file: number, data: string | Uint8Array): void {
  const bytes = typeof data === 'string' ? Buffer.from(data) : data;
  for (let done = 0; done < bytes.length;) {
    const written = fs.writeSync(file, bytes, done, Math.min(bytes.length - done, 2 ** 30));
    if (written === 0) throw new Error(`the disk took only ${done} of ${bytes.length} bytes`);
    done += written;
  }
}
