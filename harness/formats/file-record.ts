// What polymap wrote in a folder, so that it replaces nothing else.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { writeError, writeFileAtomically } from './writing.js';

export const RECORD = '.polymap-files.json';

const entrySchema = z.object({
  sha256: z.string(),
  /** `unfinished`: by a job that was interrupted. `unknown`: it may be the user's, so only the same bytes replace it. */
  origin: z.enum(['finished', 'unfinished', 'unknown']),
});
const recordSchema = z.object({ formatVersion: z.literal(1), files: z.record(z.string(), entrySchema) });

export type Entry = z.infer<typeof entrySchema>;
/** By the path within the folder. */
export type FileRecord = ReadonlyMap<string, Entry>;

export function readRecord(folder: string): FileRecord {
  const stored = recordSchema.safeParse(parsed(textIn(folder, RECORD)));
  return new Map(stored.success ? Object.entries(stored.data.files) : inferredEntries(folder));
}

export function writeRecord(folder: string, record: FileRecord): void {
  const stored: z.infer<typeof recordSchema> = { formatVersion: 1, files: Object.fromEntries(record) };
  writeFileAtomically(join(folder, RECORD), `${JSON.stringify(stored)}\n`);
}

/** Nothing where there is no file. A link, a folder or a device is never polymap's, and matches no entry. */
export function hashOf(path: string): string | undefined {
  try {
    const status = fs.lstatSync(path, { throwIfNoEntry: false });
    if (!status?.isFile()) return status && 'not a file';
    const [file, hash, chunk] = [fs.openSync(path, 'r'), createHash('sha256'), Buffer.allocUnsafe(2 ** 20)];
    try {
      for (let length; (length = fs.readSync(file, chunk)) > 0;) hash.update(chunk.subarray(0, length));
    } finally {
      fs.closeSync(file);
    }
    return hash.digest('hex');
  } catch (error) {
    throw writeError(path, error);
  }
}

export function filesIn(folder: string): string[] {
  if (!fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return [];
  return fs
    .readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => !fs.lstatSync(join(folder, name)).isDirectory());
}

const SIMULATED = ['pointing.npy', 'tod.npy', 'sky.npy'];
const SOLVED = [
  ...['maps.npy', 'offsets.npy'],
  ...['maps', 'colors', 'noise', 'color-noise', 'covariance', 'means', 'mean-noise', 'half-1', 'half-2', 'hits'].map(
    (stem) => `${stem}.fits`,
  ),
];
/** What a result's command wrote beside it. A name with a slash is a folder, which earlier runs may have filled too. */
const WRITTEN_WITH: Record<string, string[] | undefined> = {
  simulate: [...SIMULATED, 'true-offsets.npy'],
  solve: SOLVED,
  verify: ['junit.xml', 'replays/'],
  'verify-mutants': ['junit.xml', 'replays/'],
  'verify-seeds': ['junit.xml', 'replays/'],
  compare: ['junit.xml', 'candidates/'],
  nightly: ['junit.xml', 'summary.md', 'nights/', 'tonight/'],
};
const resultSchema = z.object({ formatVersion: z.number(), command: z.string(), createdAt: z.string() });
/** Some file systems round times, and a file server has its own clock. */
const CLOCK_MILLISECONDS = 2000;
/** For all the files of a solve. */
const WRITING_MILLISECONDS = 60_000;

/** A folder without a record still has its result, which tells what the last job wrote, and when. */
function inferredEntries(folder: string): [string, Entry][] {
  const entries = (origin: Entry['origin'], names: string[]): [string, Entry][] =>
    names.map((name) => [name, { sha256: hashOf(join(folder, name)) ?? '', origin }]);
  const report = textIn(folder, 'index.html').includes('<header><b>polymap</b>') ? ['index.html'] : [];
  const text = textIn(folder, 'result.json');
  const value = parsed(text);
  const result = resultSchema.safeParse(value).data;
  if (!result || text !== `${JSON.stringify(value)}\n`) return entries('finished', report);

  const timeOf = (name: string): number => {
    const status = fs.lstatSync(join(folder, name), { throwIfNoEntry: false });
    return status?.isFile() ? status.mtimeMs : NaN;
  };
  const isOlder = (name: string): boolean => timeOf(name) <= timeOf('result.json');
  const since = Date.parse(result.createdAt) - CLOCK_MILLISECONDS;
  const written = (WRITTEN_WITH[result.command] ?? []).flatMap((name) => {
    if (name.endsWith('/')) return filesIn(join(folder, name)).map((inner) => join(name, inner));
    return timeOf(name) >= since ? [name] : [];
  });
  // Another job's result may have taken the place of a solve's, whose last file shows its maker, or of a simulation's.
  const isSolved = (name: string): boolean => {
    const lead = timeOf('hits.fits') - timeOf(name);
    return lead >= 0 && lead < WRITING_MILLISECONDS;
  };
  if (isOlder('hits.fits') && headOf(join(folder, 'hits.fits')).includes(`TTYPE1  = 'HITS_0  '`.padEnd(80)))
    written.push(...SOLVED.filter(isSolved));
  return [
    ...(SIMULATED.every(isOlder) ? entries('unknown', SIMULATED) : []),
    ...entries('finished', [...report, 'result.json', ...written.filter(isOlder)]),
  ];
}

function headOf(path: string): Buffer {
  const [file, head] = [fs.openSync(path, 'r'), Buffer.alloc(8192)];
  fs.readSync(file, head);
  fs.closeSync(file);
  return head;
}

function textIn(folder: string, name: string): string {
  try {
    return fs.lstatSync(join(folder, name)).isFile() ? fs.readFileSync(join(folder, name), 'utf8') : '';
  } catch {
    return '';
  }
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
