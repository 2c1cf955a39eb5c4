// The files of one job replace those of the last together.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { InputError, messageOf } from '../../engine/errors.js';
import type { InputFile } from '../results/result.js';
import { filesIn, hashOf, readRecord, writeRecord, type FileRecord } from './file-record.js';
import { realPath, watchInputs } from './inputs.js';
import { abandonedFolders, makeOwnedFolder, ownedFolders } from './owned-folder.js';
import { folderAside, IS_INPUT, objectionTo, replacesFinished, type Claim } from './replacing.js';
import { writeError } from './writing.js';

const PREFIX = '.polymap-draft';
const UNFINISHED = 'unfinished';
/** It is the first file to go and the last to come, so a folder that has one holds a whole set. */
const SEAL = 'result.json';
/** A swap and its checks take seconds at most, so a lock that stands this long was left by a killed job. */
const LOCK_MILLISECONDS = 10_000;

export interface Plan {
  readonly out: string;
  /** The files that may be written, as far as that is known beforehand. */
  readonly names: readonly string[];
  /** Those that such a job writes only at times. An earlier job's do not stay beside this one's. */
  readonly optional?: readonly string[];
  /** Jobs may run at once, and the later replace the earlier, because each result is also kept elsewhere. */
  readonly shared?: boolean;
}

export interface Draft {
  /** Empty at first. */
  readonly folder: string;
  /** The files that have been read so far. */
  readonly inputs: () => InputFile[];
  /** Where the files would go now. */
  readonly destination: (finished: boolean) => string;
}

/**
 * Gives `write` a draft. If it ends well, the files there move to the same places in `out`; if not, none do.
 *
 * If one of `names` may not be replaced, `write` is refused. What shows only afterwards costs neither set: the new one
 * goes to a folder within `out`. That is an error, unless it was interrupted and merely gives way to a finished one.
 */
export async function writeFileSet<T extends { readonly finished: boolean }>(
  plan: Plan,
  write: (draft: Draft) => Promise<T>,
): Promise<T & { readonly folder: string }> {
  const { out, names, shared } = plan;
  requireWritable(out);
  const { folder, record } = await withLock(out, () => enter(plan));
  const draft = join(folder, 'new');
  const [read, inputs] = [new Map<string, InputFile>(), new Set<string>()];
  const claim = { out, record, inputs };
  const unwatch = watchInputs((input) => {
    const real = realPath(input.path) ?? input.path;
    read.set(input.path, input);
    inputs.add(real);
    const name = names.find((one) => realPath(join(out, one)) === real);
    if (name) throw refusal(`${join(out, name)} ${IS_INPUT}`);
  });
  try {
    fs.mkdirSync(draft);
    const value = await write({
      folder: draft,
      inputs: () => [...read.values()],
      destination: (finished) => (!finished && replacesFinished(claim, names) ? folderAside(claim, UNFINISHED) : out),
    });
    const origin = value.finished ? 'finished' : UNFINISHED;
    const fresh = new Map(
      filesIn(draft).map((name) => [name, { sha256: hashOf(join(draft, name)) ?? '', origin } as const]),
    );
    const current = (): Claim => (shared ? { ...claim, record: readRecord(out) } : claim);
    return {
      ...value,
      folder: await withLock(out, () => store(folder, current(), fresh, value.finished, plan.optional)),
    };
  } catch (error) {
    // The user knows each file by the place where it was to go.
    throw error instanceof InputError ? new InputError(error.message.replaceAll(draft, join(out))) : error;
  } finally {
    unwatch();
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

function requireWritable(out: string): void {
  try {
    fs.mkdirSync(out, { recursive: true });
    fs.accessSync(out, fs.constants.W_OK);
  } catch (error) {
    throw new InputError(`--out ${out}: cannot write there (${messageOf(error)}). Choose another folder.`);
  }
}

/** Makes this job's working folder, unless another job is seen at work. One on another machine shows only in `store`. */
function enter({ out, names, shared }: Plan): { folder: string; record: FileRecord } {
  for (const left of abandonedFolders(out, PREFIX, false)) recover(left, out);
  const rival = ownedFolders(out, PREFIX).find(({ pid }) => pid !== undefined && pid !== process.pid);
  if (rival && !shared) {
    throw new InputError(
      `--out ${out}: another job (process ${String(rival.pid)}) is writing there. Give each job its own --out. ` +
        `If that process is not polymap, delete ${rival.path}.`,
    );
  }
  const record = readRecord(out);
  const objection = objectionTo({ out, record, inputs: new Set() }, names);
  if (objection) throw refusal(objection);
  return { folder: makeOwnedFolder(out, PREFIX), record };
}

function refusal(objection: string): InputError {
  return new InputError(`${objection}, and would be replaced. Choose another --out, or move it away.`);
}

/** Gives the folder that the files went to. */
function store(
  folder: string,
  claim: Claim,
  fresh: FileRecord,
  finished: boolean,
  optional: Plan['optional'] = [],
): string {
  const [{ out }, draft, names] = [claim, join(folder, 'new'), [...fresh.keys()]];
  const objection = objectionTo(claim, names, fresh);
  if (!objection && (finished || !replacesFinished(claim, names))) {
    const isOurs = (name: string): boolean => claim.record.has(name) && !objectionTo(claim, [name], fresh);
    writeRecord(draft, new Map([...readRecord(out), ...fresh]));
    swap(folder, out, optional.filter(isOurs));
    return out;
  }
  writeRecord(draft, fresh);
  const aside = folderAside(claim, finished ? 'set-aside' : UNFINISHED);
  try {
    if (fs.existsSync(aside)) fs.renameSync(aside, join(folder, 'earlier'));
    fs.renameSync(draft, aside);
  } catch (error) {
    throw writeError(aside, error);
  }
  if (finished) throw new InputError(`${objection ?? ''}. Nothing was replaced: this job's files are in ${aside}.`);
  return aside;
}

/** All the old files leave before any new one comes, so that `out` never holds some of each. */
function swap(folder: string, out: string, outdated: readonly string[] = []): void {
  const [draft, old] = [join(folder, 'new'), join(folder, 'old')];
  const names = filesIn(draft).sort((a, b) => Number(a === SEAL) - Number(b === SEAL));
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
  for (const name of [...names.toReversed(), ...outdated]) if (fs.existsSync(join(out, name))) move(name, out, old);
  for (const name of names) move(name, draft, out);
}

/** A job that was killed within its swap had written all its files, so its swap is finished for it. */
function recover(folder: string, out: string): void {
  const has = (...path: string[]): boolean => fs.existsSync(join(...path));
  if (has(folder, 'old') && has(folder, 'new', SEAL) && !has(out, SEAL)) swap(folder, out);
  fs.rmSync(folder, { recursive: true, force: true });
}

async function withLock<T>(out: string, work: () => T): Promise<T> {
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
    return work();
  } finally {
    fs.rmSync(lock, { recursive: true, force: true });
  }
}
