// Independent tasks, JSON in and JSON out, each in a process of its own.
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { extname, join, relative, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { InputError } from '../../engine/errors.js';
import { DEFAULT_RETRIES } from '../constants.js';
import { writeFileAtomically } from '../formats/files.js';
import { abandonedFolders, makeOwnedFolder } from '../formats/owned-folder.js';
import type { Executor } from './executor.js';
import { textOf, type Job, type Needs } from './executor.js';
import { localExecutor } from './local.js';
import { cancelLeftOver } from './slurm/commands.js';
import { keysOf, readSaved, ROOT, type Saved } from './store.js';

/** A module that exports its function under the name `runTask`, and is loaded again in the task's process. */
export interface Task<Input, Output> {
  /** Its `import.meta.url`. */
  readonly module: string;
  /** An `InputError` is a refusal. After any other error the task is tried again. */
  readonly runTask: (input: Input, onStatus: (status: string) => void) => Output | Promise<Output>;
  /** What decides the output. Default: the whole input, and the working directory. */
  readonly identity?: (input: Input) => unknown;
}

export interface TaskOptions {
  /** Default: this machine, one task for each core. */
  readonly executor?: Executor;
  /** The store of results and logs; on a cluster every node must see it. Default: a temporary folder. */
  readonly folder?: string;
  /** Takes up the results that `folder` holds under the same keys. Without it every task runs. */
  readonly resume?: boolean;
  /** Leaves the results in `folder` even when all are in. */
  readonly keep?: boolean;
  /** Is given the act of deleting them, to put it off until the caller has stored what it made of them. */
  readonly whenStored?: (discard: () => void) => void;
  /** Further tries of a task that crashes or is killed. Default 2. */
  readonly retries?: number;
  readonly abort?: AbortSignal;
  /** For each try. A task that runs out of time is not tried again. */
  readonly timeoutSeconds?: number;
  readonly needs?: Needs;
  /** `statuses` are the latest words of the running tasks. */
  readonly onProgress?: (done: number, total: number, statuses: string[]) => void;
  /** Hears of each task that is tried again. */
  readonly warn?: (message: string) => void;
}

/** `refused`: the task threw an `InputError`. `cancelled`: the run was aborted before the task finished. */
export type Outcome<Output> =
  | ({ readonly status: 'done' } & Saved<Output>)
  | { readonly status: 'failed' | 'refused' | 'timeout' | 'cancelled'; readonly message: string };

/** What a task's process is told. */
export interface Order {
  readonly module: string;
  readonly input: unknown;
  readonly files: Record<'order' | 'saved' | 'log' | 'status' | 'refusal', string>;
}

const LOG_TAIL = 600;
const PROGRESS_MILLISECONDS = 500;

/** The outputs, in the order of the inputs; `undefined` where the run was aborted first. Throws if a task fails. */
export async function mapTasks<Input, Output>(
  task: Task<Input, Output>,
  inputs: readonly Input[],
  options: TaskOptions = {},
): Promise<(Output | undefined)[]> {
  return (await runTasks(task, inputs, options)).map((outcome, i) => {
    if (outcome.status === 'done') return outcome.output;
    if (outcome.status === 'cancelled') return undefined;
    if (outcome.status === 'refused') throw new InputError(outcome.message);
    const kept = options.folder === undefined ? '' : '\nThe finished tasks are kept: go on with --resume.';
    throw new InputError(`Task ${i + 1} of ${inputs.length} ${outcome.message}${kept}`);
  });
}

/** Where the store in `folder` has, or would have, the result for each input. */
export async function savedPaths<Input>(
  { module, identity = (input) => [input, process.cwd()] }: Task<Input, unknown>,
  inputs: readonly Input[],
  folder: string,
): Promise<string[]> {
  const keys = await keysOf(inputs.map((input) => [relative(ROOT, fileURLToPath(module)), identity(input)]));
  return keys.map((key) => resolve(folder, `${key}.json`));
}

/** How each task ended, in the order of the inputs. The logs of those that did not finish stay in the store. */
export async function runTasks<Input, Output>(
  task: Task<Input, Output>,
  inputs: readonly Input[],
  options: TaskOptions = {},
): Promise<Outcome<Output>[]> {
  const { resume = false, keep, whenStored = (discard: () => void): void => discard() } = options;
  const store = resolve(options.folder ?? mkdtempSync(join(tmpdir(), 'polymap-tasks-')));
  const paths = await savedPaths(task, inputs, store);
  const folder = makeOwnedFolder(store, 'run');
  // A run that was killed outright may have left a Slurm array, which would do the same tasks again.
  for (const left of abandonedFolders(store, 'run', resume)) {
    await cancelLeftOver(left);
    remove([left]);
  }
  const orders = paths.map((saved, i): Order => {
    const [order, status, refusal] = ['json', 'progress', 'refusal'].map((kind) => join(folder, `${i}.${kind}`));
    const log = saved.replace(/json$/, 'log');
    return { module: task.module, input: inputs[i], files: { order, saved, log, status, refusal } };
  });
  if (!resume) remove(paths);
  try {
    const outcomes = await carryOut<Output>(orders, folder, options);
    remove(orders.filter((_, i) => outcomes[i].status === 'done').map(({ files }) => files.log));
    if (!keep && outcomes.every(({ status }) => status !== 'failed' && status !== 'cancelled'))
      whenStored(() => remove(paths));
    return outcomes;
  } finally {
    remove([options.folder === undefined ? store : folder]);
  }
}

async function carryOut<Output>(orders: Order[], folder: string, options: TaskOptions): Promise<Outcome<Output>[]> {
  const { executor = localExecutor(), retries = DEFAULT_RETRIES, abort } = options;
  const outcomes = orders.map((order) => outcomeOf<Output>(order));
  const unfinished = (): number[] => outcomes.flatMap((outcome, i) => (outcome ? [] : [i]));
  const showProgress = (): void => {
    const statuses = unfinished().map((i) => textOf(orders[i].files.status));
    options.onProgress?.(orders.length - statuses.length, orders.length, statuses.filter(Boolean));
  };
  for (const i of unfinished()) writeFileAtomically(orders[i].files.order, JSON.stringify(orders[i]));

  for (let attempt = 0; attempt <= retries && unfinished().length > 0 && !abort?.aborted; attempt++) {
    const endings = new Map<number, string>();
    const jobs = unfinished().map((i): Job => ({
      command: workerCommand(orders[i]),
      log: orders[i].files.log,
      isDone: () => outcomeOf(orders[i]) !== undefined,
      onEnd({ how, final }) {
        endings.set(i, how);
        outcomes[i] = outcomeOf(orders[i]) ?? (final && { status: final, message: `${how}.` });
      },
    }));
    const timer = setInterval(showProgress, PROGRESS_MILLISECONDS);
    await executor.run(jobs, { ...options, folder }).finally(() => clearInterval(timer));
    for (const i of unfinished()) outcomes[i] = outcomeOf(orders[i]);
    for (const i of abort?.aborted ? [] : unfinished()) {
      const how = endings.get(i) ?? 'left no result';
      if (attempt < retries) options.warn?.(`Task ${i + 1} of ${orders.length} ${how}, and was tried again.`);
      else outcomes[i] = { status: 'failed', message: `${how}.${tail(orders[i].files.log)}` };
    }
  }
  return outcomes.map((outcome) => outcome ?? { status: 'cancelled', message: 'was cancelled.' });
}

function workerCommand({ files }: Order): string[] {
  const extension = extname(import.meta.url);
  const loader =
    extension === '.js' ? [] : ['--import', pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href];
  return [process.execPath, ...loader, fileURLToPath(new URL(`./worker${extension}`, import.meta.url)), files.order];
}

function outcomeOf<Output>({ files }: Order): Outcome<Output> | undefined {
  const [saved, message] = [readSaved<Output>(files.saved), textOf(files.refusal)];
  return saved ? { status: 'done', ...saved } : message ? { status: 'refused', message } : undefined;
}

function tail(log: string): string {
  const text = textOf(log);
  return text && ` It printed:\n${text.length > LOG_TAIL ? `...${text.slice(-LOG_TAIL)}` : text}`;
}

function remove(paths: readonly string[]): void {
  for (const path of paths) rmSync(path, { recursive: true, force: true });
}
