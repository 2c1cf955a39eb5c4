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

export class History {
  private readonly nightFolder: string;
  private readonly caseFolder: string;

  /** `warn` hears of each file that is passed over. */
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

  /** Oldest first. */
  nights(): Night[] {
    return this.readAll(this.nightFolder, (path) => {
      const night = validate(nightSchema, readJson(path), path);
      if (basename(path, '.json') === night.id) return night;
      throw new InputError(`${path}: holds the night ${night.id}, and must be named after it.`);
    });
  }

  add(night: Night): void {
    writeFileAtomically(join(this.nightFolder, `${night.id}.json`), `${JSON.stringify(night)}\n`);
  }

  counterexamples(): Counterexample[] {
    return this.readAll(this.caseFolder, (path) => ({ ...readReplay(path), path }));
  }

  /** Saves a failing case as `verify --replay` reads it, and gives its path. */
  keep(run: VerifyResult, failure: PropertyResult): string {
    const path = join(this.caseFolder, `${failure.id}-${shortHash(failure.counterexample)}.json`);
    writeReplay(path, run, failure);
    return path;
  }

  private readAll<T>(folder: string, read: (path: string) => T): T[] {
    return readdirSync(folder)
      .filter((name) => name.endsWith('.json'))
      .sort()
      .flatMap((name) => {
        try {
          return [read(join(folder, name))];
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          this.warn(`Passed over a damaged file, and left it in place. ${error.message}`);
          return [];
        }
      });
  }
}

export function newNightId(createdAt: string): string {
  return `${createdAt.replace(/[-:.]/g, '')}-${randomBytes(3).toString('hex')}`;
}
