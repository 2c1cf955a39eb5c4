// The state of a long solve, saved now and then in the task store, so that a later run can go on from it.
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { InputError } from '../../engine/errors.js';
import { writeFileAtomically } from '../formats/files.js';
import { digest, keysOf } from './store.js';

export interface Checkpoint {
  /** The state to go on from, if there is one. */
  readonly saved?: unknown;
  /** May be called at every step: it writes only now and then, and once the run is aborted. */
  readonly save: (state: unknown) => void;
  readonly discard: () => void;
}

/** What the state belongs to. Each is plain data, and may hold typed arrays. */
export interface Problem {
  readonly command: string;
  readonly scenario: unknown;
  readonly data: unknown;
}

interface Header {
  readonly formatVersion: 1;
  readonly scenario: string;
  readonly data: string;
  /** Of the state, which follows the header's line in V8's serialization. */
  readonly sha256: string;
}

const LEAST_INTERVAL_MILLISECONDS = 2000;
/** Saving takes at most this share of the time. */
const SHARE = 0.03;

export async function openCheckpoint(
  problem: Problem,
  { folder, resume, abort }: { folder: string; resume?: boolean; abort?: AbortSignal },
): Promise<Checkpoint> {
  const own = { scenario: fingerprint(problem.scenario), data: fingerprint(problem.data) };
  const path = join(folder, `${problem.command}-${(await keysOf([own]))[0]}.state`);
  if (resume && !existsSync(path)) refuseOthers(folder, problem.command, own);
  const saved = resume && existsSync(path) ? readState(path) : undefined;
  let due = performance.now() + LEAST_INTERVAL_MILLISECONDS;
  return {
    saved,
    save(state) {
      const start = performance.now();
      if (start < due && !abort?.aborted) return;
      const bytes = serialize(state);
      const header: Header = { formatVersion: 1, ...own, sha256: digest(bytes) };
      writeFileAtomically(path, `${JSON.stringify(header)}\n`, bytes);
      due = performance.now() + Math.max(LEAST_INTERVAL_MILLISECONDS, (performance.now() - start) / SHARE);
    },
    discard: () => rmSync(path, { force: true }),
  };
}

function readState(path: string): unknown {
  try {
    const { header, bytes } = split(path);
    if (header.sha256 === digest(bytes)) return deserialize(bytes);
  } catch {
    // The error below covers this too.
  }
  throw new InputError(`--resume: ${path} is damaged. Leave out --resume to start afresh.`);
}

/** With no state at all, a run starts afresh, so that a job script may always give `--resume`. */
function refuseOthers(folder: string, command: string, own: Pick<Header, 'scenario' | 'data'>): void {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  const other = names.find((name) => name.startsWith(`${command}-`) && name.endsWith('.state'));
  if (other === undefined) return;
  const path = join(folder, other);
  readState(path);
  const { scenario, data } = split(path).header;
  const source =
    scenario !== own.scenario
      ? 'another scenario or other flags'
      : data !== own.data
        ? 'other data'
        : 'another version of polymap';
  throw new InputError(`--resume: ${path} is from ${source}. To start afresh, delete it or leave out --resume.`);
}

function split(path: string): { header: Header; bytes: Buffer } {
  const all = readFileSync(path);
  const end = all.indexOf('\n');
  return { header: JSON.parse(all.toString('utf8', 0, end)) as Header, bytes: all.subarray(end + 1) };
}

export function fingerprint(value: unknown): string {
  const hashArrays = (_: string, part: unknown): unknown =>
    ArrayBuffer.isView(part) ? digest(new Uint8Array(part.buffer, part.byteOffset, part.byteLength)) : part;
  return digest(JSON.stringify(value, hashArrays));
}
