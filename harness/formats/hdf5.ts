// HDF5 files, read a slice at a time. h5wasm loads asynchronously and a damaged file can crash it, so it runs on a thread
// of its own, which starts with the first HDF5 file.
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from 'node:worker_threads';
import { InputError } from '../../engine/errors.js';
import { requireMemory } from '../../engine/memory.js';
import { noteInput } from './inputs.js';
import { astropyNotes, type Notes } from './notes.js';
import { show, showList, showShape } from './wording.js';

export const HDF5_MAGIC = '\x89HDF';
const HDF5_SIGNATURE = Buffer.from(`${HDF5_MAGIC}\r\n\x1a\n`, 'latin1');
/** astropy saves a table's units in lines of YAML, under the table's name with this added. */
export const ASTROPY_NOTES = '.__table_column_meta__';

/** Numbers that cross from the thread at once. */
const SLICE = 2 ** 22;
/** Of a table or a text, which become JavaScript objects. */
const MAX_RECORD_BYTES = 2e8;
const PATIENCE_SECONDS = 60;

/** From `start` up to but not including `stop`, along one axis. */
export type Range = readonly [start: number, stop: number];

/** A group, which has members, or a dataset, which has a shape. */
export interface Hdf5Item {
  readonly members?: string[];
  readonly shape?: number[];
  readonly itemBytes?: number;
  readonly isNumeric?: boolean;
  /** Of a table. */
  readonly fields?: string[];
  readonly attributes: Map<string, unknown>;
}

export function isHdf5(path: string): boolean {
  try {
    const status = statSync(path);
    // Looking into a pipe would use up its first bytes.
    if (!status.isFile()) return false;
    const [file, start] = [openSync(path, 'r'), Buffer.alloc(HDF5_SIGNATURE.length)];
    // A block of the user's own, of 512 bytes times a power of 2, may come first.
    for (let at = 0; at < status.size && !start.equals(HDF5_SIGNATURE); at = 2 * at || 512)
      readSync(file, start, { position: at });
    closeSync(file);
    return start.equals(HDF5_SIGNATURE);
  } catch {
    return false;
  }
}

export class Hdf5File {
  private readonly items = new Map<string, Hdf5Item | undefined>();
  private readonly noted = new Map<string, Notes>();

  constructor(readonly place: string) {
    noteInput(place);
  }

  /** The root is the empty path. */
  find(path: string): Hdf5Item | undefined {
    if (!this.items.has(path)) {
      const item = this.ask(path, 'describe') as (Hdf5Item & { attributes: [string, unknown][] }) | undefined;
      this.items.set(path, item && { ...item, attributes: new Map(item.attributes) });
    }
    return this.items.get(path);
  }

  members(path = ''): string[] {
    return this.find(path)?.members ?? [];
  }

  attribute(path: string, name: string): unknown {
    return this.find(path)?.attributes.get(name);
  }

  /** Of a table that astropy saved. */
  notes(path: string): Notes | undefined {
    if (!this.noted.has(path) && this.find(path + ASTROPY_NOTES))
      this.noted.set(path, astropyNotes([this.records(path + ASTROPY_NOTES)].flat().join('\n'), this.place));
    return this.noted.get(path);
  }

  /** The shape of a dataset of numbers that must be there. `expected` gives each axis its length, or a name if it is free. */
  shape(path: string, expected?: readonly (number | string)[]): number[] {
    const { shape, isNumeric } = this.require(path);
    if (!shape || !isNumeric) throw new InputError(`${this.place}: ${show(path)} is not an array of numbers.`);
    const fits = (length: number | string, axis: number): boolean =>
      typeof length === 'string' || length === shape[axis];
    if (!expected || (shape.length === expected.length && expected.every(fits))) return shape;
    throw new InputError(
      `${this.place}: ${show(path)} has shape ${showShape(shape)}, but must be (${expected.join(', ')}).`,
    );
  }

  /** The values in C order. Axes that `ranges` leaves out are read whole. */
  numbers(path: string, ranges: readonly Range[] = []): Float64Array {
    const whole = this.shape(path).map((length, axis): Range => ranges.at(axis) ?? [0, length]);
    const count = whole.reduce((product, [start, stop]) => product * (stop - start), 1);
    if (count === 0) return new Float64Array();
    requireMemory(`${this.place}: reading ${count} numbers of ${show(path)}`, 8 * count, 'Save a smaller part of it.');
    if (count <= SLICE) return this.ask(path, 'numbers', whole) as Float64Array;
    if (count >= 2 ** 32) throw new InputError(`${this.place}: ${show(path)} has ${count} numbers; the limit is 2^32.`);
    const values = new Float64Array(count);
    const axis = whole.findIndex(([start, stop]) => stop - start > 1);
    const [start, stop] = whole[axis];
    const inner = count / (stop - start);
    const step = Math.ceil(SLICE / 2 / inner);
    for (let at = start; at < stop; at += step) {
      values.set(this.numbers(path, whole.with(axis, [at, Math.min(stop, at + step)])), (at - start) * inner);
    }
    return values;
  }

  /** The rows of a table, by the names of its fields. */
  table(path: string): Record<string, unknown>[] {
    const { fields, shape } = this.require(path);
    if (!fields || shape?.length !== 1) throw new InputError(`${this.place}: ${show(path)} is not a table.`);
    return (this.records(path) as unknown[][]).map((row) =>
      Object.fromEntries(fields.map((name, i) => [name, row[i]])),
    );
  }

  /** A small dataset of any type, as JSON would hold it. */
  records(path: string): unknown {
    const { shape = [], itemBytes = 0 } = this.require(path);
    const bytes = shape.reduce((a, b) => a * b, itemBytes);
    if (bytes <= MAX_RECORD_BYTES) return this.ask(path, 'records');
    throw new InputError(`${this.place}: ${show(path)} holds ${bytes} bytes, but the limit for a table is 200 MB.`);
  }

  private require(path: string): Hdf5Item {
    const item = this.find(path);
    if (item) return item;
    const parent = path.replace(/\/?[^/]*$/, '');
    const members = this.members(parent);
    const others = members.length ? ` ${parent ? show(parent) : 'It'} holds ${showList(members)}.` : '';
    throw new InputError(`${this.place}: has no dataset ${show(path)}.${others}`);
  }

  private ask(path: string, question: 'describe' | 'numbers' | 'records', ranges?: readonly Range[]): unknown {
    const { answer, failure } = askThread({ file: resolve(this.place), path, question, ranges });
    if (failure === undefined) return answer;
    const part = path ? `its ${show(path)} cannot be read` : 'it cannot be opened';
    throw new InputError(`${this.place}: is an HDF5 file, but ${part}: ${causeOf(failure)}.`);
  }
}

interface Reply {
  readonly answer?: unknown;
  readonly failure?: string;
}

let thread: { worker: Worker; port: MessagePort; answered: Int32Array } | undefined;

function askThread(request: object): Reply {
  if (!thread) {
    const [{ port1, port2 }, answered] = [new MessageChannel(), new Int32Array(new SharedArrayBuffer(4))];
    const options = { workerData: { port: port2, answered }, transferList: [port2], execArgv: [] };
    thread = { worker: new Worker(new URL('./hdf5-worker.js', import.meta.url), options), port: port1, answered };
    thread.worker.on('error', () => undefined).unref();
  }
  const { worker, port, answered } = thread;
  Atomics.store(answered, 0, 0);
  port.postMessage(request);
  // The call that announces the last answer can come late, and wake this wait.
  while (Atomics.wait(answered, 0, 0, 1000 * PATIENCE_SECONDS) === 'ok');
  const reply = (receiveMessageOnPort(port)?.message ?? { failure: 'no answer' }) as Reply;
  if (reply.failure !== undefined) {
    // The library's state is not to be trusted after an error.
    void worker.terminate();
    thread = undefined;
  }
  return reply;
}

/** The library gives a whole stack of errors, of which the last is the cause. */
function causeOf(failure: string): string {
  const cut = /truncated file: eof = (\d+).*stored_eof = (\d+)/.exec(failure);
  if (cut) return `it has ${cut[1]} of its ${cut[2]} bytes. It is cut short: copy or write it again`;
  if (/filter.*not registered|plugin/.test(failure))
    return 'it is compressed by a plugin. Save it with gzip or nothing';
  if (/^Float\d+ not supported/.test(failure))
    return `it is ${failure.split(' ')[0].toLowerCase()}. Save it as float32 or float64`;
  if (failure === 'mixed byte order') return 'its fields differ in byte order. Save them all as little-endian';
  if (failure === 'no answer') return `reading it took over ${PATIENCE_SECONDS} s. It may be damaged`;
  const cause = [...failure.matchAll(/\(\): (.*)/g)].at(-1)?.[1] ?? failure;
  return `${show(cause)}. It may be damaged or cut short`;
}
