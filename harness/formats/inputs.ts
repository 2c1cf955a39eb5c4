// Which files a job reads. Readers say so as they open them, since a scenario may name a file at any depth.
import { realpathSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { InputFile } from '../results/result.js';

type Listener = (input: InputFile) => void;

const listeners = new Set<Listener>();

/** Throws if a listener objects to the file. One that does not exist is left to its reader to refuse. */
export function noteInput(path: string): void {
  if (listeners.size === 0 || realPath(path) === undefined) return;
  const status = statSync(path);
  const about = status.isFile() && { bytes: status.size, modifiedAt: status.mtime.toISOString() };
  for (const listener of listeners) listener({ path: resolve(path), ...about });
}

/** Gives the act of ending the watch. */
export function watchInputs(listener: Listener): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** One name for a file, whichever links lead to it. Nothing if there is no such file. */
export function realPath(path: string): string | undefined {
  try {
    return statSync(path).isFile() ? realpathSync.native(path) : resolve(path);
  } catch {
    return undefined;
  }
}
