// One WebAssembly memory, and the threads that run kernels on it.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { InputError } from '../errors.js';
import { addressSpaceCap } from '../machine.js';
import { requireMemory } from '../memory.js';
import { range } from '../vectors.js';
import { kernelModule } from './compile.js';

const KERNELS = [
  'addBlocks',
  'clear',
  'collect',
  'destripe',
  'filterData',
  'multiply',
  'relabel',
  'spread',
  'survey',
  'sweep',
  'transformWork',
] as const;
/** Where things stand in the array through which threads get their orders. */
const FIELDS = { round: 0, busy: 1, failed: 2, task: 3 };
/** A task is a kernel, a number of items and the arguments. */
const TASK_LENGTH = 10;
const PAGE = 2 ** 16;
/** Blocks start on a cache line. The first is left out, so that address 0 can mean "none". */
const LINE = 64;
/** Kernels may read a little past the end of a block. */
const SLACK = 256;
/** A shared memory reserves all its addresses at once. Under `ulimit -v`, two must fit beside Node's own arrays. */
const PAGES = Math.min(2 ** 16, Math.floor(addressSpaceCap() / 3 / PAGE));
export const ADDRESS_SPACE = (PAGES - 1) * PAGE;
/** A memory cannot shrink, so only small ones are kept for the next observation. */
const MAX_REUSED_BYTES = 128e6;
const WAY_OUT = 'Use fewer samples, bins, threads or pixels.';

/** At most one for each number of threads. */
const idle = new Map<number, Workspace>();

export class Workspace {
  private readonly memory = sharedMemory();
  private readonly control = new Int32Array(new SharedArrayBuffer(4 * (FIELDS.task + TASK_LENGTH)));
  private readonly instance: WebAssembly.Instance;
  private readonly workers: Worker[];
  private top = LINE;
  /** Memory from here on has never been written to. */
  private untouched = LINE;

  static async open(threads: number): Promise<Workspace> {
    const reused = idle.get(threads);
    idle.delete(threads);
    if (reused) return reused;
    const workspace = new Workspace(await kernelModule(), threads);
    try {
      await Promise.all(workspace.workers.map((worker) => once(worker, 'message')));
    } finally {
      for (const worker of workspace.workers) worker.unref();
    }
    return workspace;
  }

  private constructor(
    module: WebAssembly.Module,
    readonly threads: number,
  ) {
    const { memory, control } = this;
    this.instance = new WebAssembly.Instance(module, { env: { memory }, math: Math });
    this.workers = range(threads - 1).map((i) => {
      const workerData = { module, memory, control, fields: FIELDS, kernels: KERNELS, thread: i + 1, threads };
      // A thread runs next to no JavaScript, and by default reserves 128 MB of addresses for it.
      const resourceLimits = { codeRangeSizeMb: 16 };
      return new Worker(new URL('./worker.js', import.meta.url), { workerData, execArgv: [], env: {}, resourceLimits });
    });
  }

  /** Bytes handed out so far. */
  get used(): number {
    return this.top;
  }

  /** The address of that many zeroed bytes. */
  allocate(bytes: number): number {
    const start = this.top;
    const end = start + LINE * Math.ceil(bytes / LINE);
    if (end > ADDRESS_SPACE) {
      throw new InputError(
        `The fast engine needs at least ${(end / 1e9).toPrecision(3)} GB for samples and maps, but WebAssembly ` +
          `addresses only ${(ADDRESS_SPACE / 1e9).toPrecision(3)} GB${PAGES < 2 ** 16 ? ' under this ulimit -v' : ''}. ${WAY_OUT}`,
      );
    }
    const missing = end + SLACK - this.memory.buffer.byteLength;
    if (missing > 0) {
      requireMemory('The fast engine', end, WAY_OUT);
      this.memory.grow(Math.ceil(missing / PAGE));
    }
    if (start < this.untouched) this.bytes(start, Math.min(end, this.untouched) - start).fill(0);
    this.top = end;
    this.untouched = Math.max(this.untouched, end);
    return start;
  }

  /** Frees everything that was allocated since `used` had this value. */
  rewind(used: number): void {
    this.top = used;
  }

  bytes(address: number, length: number): Uint8Array {
    return new Uint8Array(this.memory.buffer, address, length);
  }

  words(address: number, length: number): Uint32Array {
    return new Uint32Array(this.memory.buffer, address, length);
  }

  doubles(address: number, length: number): Float64Array {
    return new Float64Array(this.memory.buffer, address, length);
  }

  /** The address of a copy. */
  storeWords(values: ArrayLike<number>): number {
    const address = this.allocate(4 * values.length);
    this.words(address, values.length).set(values);
    return address;
  }

  storeDoubles(values: ArrayLike<number>): number {
    const address = this.allocate(8 * values.length);
    this.doubles(address, values.length).set(values);
    return address;
  }

  /** Runs a kernel on each item. Threads, this one included, take them in turn, so sums are the same in every run. */
  run(kernel: (typeof KERNELS)[number], items: number, ...values: number[]): void {
    const { control, threads } = this;
    control.set([KERNELS.indexOf(kernel), items, ...values], FIELDS.task);
    Atomics.store(control, FIELDS.busy, threads - 1);
    Atomics.add(control, FIELDS.round, 1);
    Atomics.notify(control, FIELDS.round);
    try {
      for (let item = 0; item < items; item += threads) this.instance.exports[kernel](item, 0, ...values);
    } finally {
      for (let busy; (busy = Atomics.load(control, FIELDS.busy)) > 0;) Atomics.wait(control, FIELDS.busy, busy);
    }
    if (Atomics.exchange(control, FIELDS.failed, 0)) throw new Error(`The ${kernel} kernel failed on a worker thread.`);
  }

  async close(): Promise<void> {
    this.rewind(LINE);
    if (this.untouched <= MAX_REUSED_BYTES && !idle.has(this.threads)) idle.set(this.threads, this);
    else await Promise.all(this.workers.map((worker) => worker.terminate()));
  }
}

function sharedMemory(): WebAssembly.Memory {
  try {
    return new WebAssembly.Memory({ initial: 1, maximum: PAGES, shared: true });
  } catch (error) {
    if (addressSpaceCap() === Infinity) throw error;
    throw new InputError(
      'The fast engine does not fit under this ulimit -v. Raise it; or, in a program of your own, start Node with ' +
        '--disable-wasm-trap-handler.',
    );
  }
}
