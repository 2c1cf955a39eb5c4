// Independent tasks, JSON in and JSON out, each in a process of its own.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { extname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { InputError } from '../../engine/errors.js';
import { writeFileAtomically } from '../formats/files.js';
import type { Executor } from './executor.js';
import { openFolder } from './folder.js';
import { localExecutor } from './local.js';
import type { Reply } from './worker.js';

/** A module that exports its function under the name `runTask`, and is loaded again in the task's process. */
export interface Task<Input, Output> {
  /** Its `import.meta.url`. */
  readonly module: string;
  readonly runTask: (input: Input) => Output | Promise<Output>;
}

/** Where and how tasks run. */
export interface Execution {
  /** Default: this machine, one task for each core. */
  readonly executor?: Executor;
  /** Holds the results until all are in; on a cluster every node must see it. Default: a temporary folder. */
  readonly folder?: string;
  /** Takes up the results that an unfinished run of the same code left in `folder`. */
  readonly resume?: boolean;
  /** Further tries of a task that crashes or is killed. Default 2. */
  readonly retries?: number;
  readonly abort?: AbortSignal;
}

export interface TaskOptions extends Execution {
  /** For each try. A task that runs out of time is not tried again. */
  readonly timeoutSeconds?: number;
  readonly onProgress?: (done: number, total: number) => void;
  /** Hears of each task that is tried again. */
  readonly warn?: (message: string) => void;
}

/** `refused`: the task threw an `InputError`. `cancelled`: the run was aborted before the task finished. */
export type Outcome<Output> =
  | { readonly status: 'done'; readonly output: Output }
  | { readonly status: 'failed' | 'refused' | 'timeout' | 'cancelled'; readonly message: string };

export const DEFAULT_RETRIES = 2;
const LOG_TAIL = 600;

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

/** How each task ended, in the order of the inputs. */
export async function runTasks<Input, Output>(
  { module }: Task<Input, Output>,
  inputs: readonly Input[],
  options: TaskOptions = {},
): Promise<Outcome<Output>[]> {
  const { executor = localExecutor(), resume, retries = DEFAULT_RETRIES, abort, timeoutSeconds } = options;
  const texts = inputs.map((input) => JSON.stringify({ module, input }));
  const folder = openFolder(options.folder, texts, resume);
  const file = (i: number, kind: string): string => join(folder, `${i}.${kind}`);
  const read = (i: number): Outcome<Output> | undefined => readReply(file(i, 'result.json'));

  const outcomes = texts.map((_, i) => read(i));
  const unfinished = (): number[] => outcomes.flatMap((outcome, i) => (outcome ? [] : [i]));
  let done = inputs.length - unfinished().length;
  options.onProgress?.(done, inputs.length);
  for (const i of unfinished()) writeFileAtomically(file(i, 'task.json'), texts[i]);

  for (let attempt = 0; attempt <= retries && unfinished().length > 0 && !abort?.aborted; attempt++) {
    const pending = unfinished();
    const endings = new Map<number, string>();
    const jobs = pending.map((i) => ({
      command: [...workerCommand(), file(i, 'task.json'), file(i, 'result.json')],
      log: file(i, 'log'),
    }));
    const onEnd = (index: number, how: string, timedOut = false): void => {
      const i = pending[index];
      endings.set(i, how);
      outcomes[i] = read(i) ?? (timedOut ? { status: 'timeout', message: `${how}.` } : undefined);
      if (outcomes[i]) options.onProgress?.(++done, inputs.length);
    };
    await executor.run(jobs, { folder, abort, timeoutSeconds, onEnd });
    for (const i of unfinished()) outcomes[i] = read(i);
    for (const i of abort?.aborted ? [] : unfinished()) {
      const how = endings.get(i) ?? 'left no result';
      if (attempt < retries) options.warn?.(`Task ${i + 1} of ${inputs.length} ${how}, and was tried again.`);
      else outcomes[i] = { status: 'failed', message: `${how}.${tail(file(i, 'log'))}` };
    }
  }

  const worthResuming = outcomes.some((outcome) => !outcome || outcome.status === 'failed');
  if (!worthResuming || options.folder === undefined) rmSync(folder, { recursive: true, force: true });
  return outcomes.map((outcome) => outcome ?? { status: 'cancelled', message: 'was cancelled.' });
}

function workerCommand(): string[] {
  const extension = extname(import.meta.url);
  const worker = fileURLToPath(new URL(`./worker${extension}`, import.meta.url));
  if (extension === '.js') return [process.execPath, worker];
  return [process.execPath, '--import', pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href, worker];
}

/** A reply that is missing or damaged counts as none. */
function readReply<Output>(path: string): Outcome<Output> | undefined {
  try {
    const reply = JSON.parse(readFileSync(path, 'utf8')) as Reply;
    if ('refusal' in reply) return { status: 'refused', message: reply.refusal };
    return 'output' in reply ? { status: 'done', output: reply.output as Output } : undefined;
  } catch {
    return undefined;
  }
}

function tail(log: string): string {
  const text = existsSync(log) ? readFileSync(log, 'utf8').trim() : '';
  return text && ` It printed:\n${text.length > LOG_TAIL ? `...${text.slice(-LOG_TAIL)}` : text}`;
}
