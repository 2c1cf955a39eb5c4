// The files of one job replace those of the last together.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { InputError } from '../../engine/errors.js';
import { abandonedFolders, makeOwnedFolder } from './owned-folder.js';
import { writeError } from './writing.js';

const PREFIX = '.polymap-draft';
/** It is the first file to go and the last to come, so a folder that has one holds a whole set. */
const SEAL = 'result.json';
/** A swap takes milliseconds, so a lock that stands this long was left by a killed job. */
const LOCK_MILLISECONDS = 10_000;

/** Gives `write` an empty folder. If it ends well, the files there move to the same places in `out`; if not, none do. */
export async function writeFileSet<T>(out: string, write: (draft: string) => Promise<T>): Promise<T> {
  const folder = makeOwnedFolder(out, PREFIX);
  const draft = join(folder, 'new');
  try {
    for (const left of abandonedFolders(out, PREFIX, false)) await recover(left, out);
    fs.mkdirSync(draft);
    const value = await write(draft);
    await withLock(out, () => swap(folder, out));
    return value;
  } catch (error) {
    // The user knows each file by the place where it was to go.
    throw error instanceof InputError ? new InputError(error.message.replaceAll(draft, join(out))) : error;
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

/** All the old files leave before any new one comes, so that `out` never holds some of each. */
function swap(folder: string, out: string): void {
  const [draft, old] = [join(folder, 'new'), join(folder, 'old')];
  const names = filesIn(draft);
  const undo: (() => void)[] = [];
  const move = (name: string, from: string, to: string): void => {
    try {
      if (fs.lstatSync(join(from, name)).isDirectory()) throw new Error('it is a folder');
      fs.mkdirSync(dirname(join(to, name)), { recursive: true });
      fs.renameSync(join(from, name), join(to, name));
      undo.unshift(() => fs.renameSync(join(to, name), join(from, name)));
    } catch (error) {
      for (const step of undo) step();
      throw writeError(join(out, name), error);
    }
  };
  for (const name of names.toReversed()) if (fs.existsSync(join(out, name))) move(name, out, old);
  for (const name of names) move(name, draft, out);
}

/** A job that was killed within its swap had written all its files, so its swap is finished for it. */
async function recover(folder: string, out: string): Promise<void> {
  const halfSwapped = (): boolean =>
    fs.existsSync(join(folder, 'old')) && fs.existsSync(join(folder, 'new', SEAL)) && !fs.existsSync(join(out, SEAL));
  if (halfSwapped()) await withLock(out, () => halfSwapped() && swap(folder, out));
  fs.rmSync(folder, { recursive: true, force: true });
}

function filesIn(folder: string): string[] {
  return fs
    .readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => fs.statSync(join(folder, name)).isFile())
    .sort((a, b) => Number(a === SEAL) - Number(b === SEAL));
}

async function withLock(out: string, work: () => unknown): Promise<void> {
  const lock = join(out, '.polymap-lock');
  const since = Date.now();
  for (;;) {
    try {
      fs.mkdirSync(lock, { recursive: Date.now() - since > LOCK_MILLISECONDS });
      break;
    } catch (error) {
      const held = (error as NodeJS.ErrnoException).code === 'EEXIST' && Date.now() - since < 2 * LOCK_MILLISECONDS;
      if (!held) throw writeError(lock, error);
      await setTimeout(20);
    }
  }
  try {
    work();
  } finally {
    fs.rmSync(lock, { recursive: true, force: true });
  }
}
