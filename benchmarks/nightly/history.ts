// A history is a folder of files that are written once, whole, under names of their own. So it needs no lock and no
// index, and neither a kill nor a second run can harm it.
import { randomBytes } from 'node:crypto';
import { accessSync, constants, mkdirSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { InputError, messageOf } from '../../engine/errors.js';
import { writeFileAtomically } from '../../harness/formats/files.js';
import { readJson, validate } from '../../harness/formats/json.js';
import { readReplay, writeReplay, type Replay } from '../../properties/replay.js';
import type { PropertyResult, VerifyResult } from '../../properties/result.js';
import { shortHash } from '../scaling/machine.js';
import { nightSchema, type Night } from './result.js';

export interface Counterexample extends Replay {
  readonly path: string;
}

interface Contents<T> {
  readonly read: T[];
  readonly damaged: { readonly name: string; readonly message: string }[];
}

export class History {
  private readonly nightFolder: string;
  private readonly caseFolder: string;

  /** `warn` hears of each night that is passed over. */
  constructor(
    folder: string,
    private readonly warn: (message: string) => void,
  ) {
    this.nightFolder = join(folder, 'nights');
    this.caseFolder = join(folder, 'counterexamples');
    try {
      if (folder === '') throw new Error('the name is empty');
      for (const path of [this.nightFolder, this.caseFolder]) {
        mkdirSync(path, { recursive: true });
        accessSync(path, constants.W_OK);
      }
    } catch (error) {
      throw new InputError(`--history ${folder}: cannot write there (${messageOf(error)}). Choose another folder.`);
    }
  }

  /** Oldest first. A damaged night only thins the baseline, unless none is left. */
  nights(): Night[] {
    const { read, damaged } = readAll(this.nightFolder, (path) => {
      const night = validate(nightSchema, readJson(path), path);
      if (basename(path, '.json') === night.id) return night;
      throw new InputError(`${path}: holds the night ${night.id}, and must be named after it.`);
    });
    if (read.length === 0 && damaged.length > 0) {
      throw new InputError(
        `No night of the history can be read, so none can be compared with. ${damaged[0].message} ` +
          'Mend the files, or move them away to start afresh.',
      );
    }
    for (const { message } of damaged) this.warn(`Passed over a damaged file, and left it in place. ${message}`);
    return read;
  }

  add(night: Night): void {
    writeFileAtomically(join(this.nightFolder, `${night.id}.json`), `${JSON.stringify(night)}\n`);
  }

  counterexamples(): Contents<Counterexample> {
    return readAll(this.caseFolder, (path) => ({ ...readReplay(path), path }));
  }

  /** Saves a failing case as `verify --replay` reads it, and gives its path. */
  keep(run: VerifyResult, failure: PropertyResult): string {
    const path = join(this.caseFolder, `${failure.id}-${shortHash(failure.counterexample)}.json`);
    writeReplay(path, run, failure);
    return path;
  }
}

function readAll<T>(folder: string, read: (path: string) => T): Contents<T> {
  const contents: Contents<T> = { read: [], damaged: [] };
  const names = readdirSync(folder).filter((name) => name.endsWith('.json'));
  for (const name of names.sort()) {
    try {
      contents.read.push(read(join(folder, name)));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      contents.damaged.push({ name, message: error.message });
    }
  }
  return contents;
}

export function newNightId(createdAt: string): string {
  return `${createdAt.replace(/[-:.]/g, '')}-${randomBytes(3).toString('hex')}`;
}
