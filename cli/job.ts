import type { Command } from 'commander';
import { existsSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { packageVersion } from '../engine/version.js';
import { writeFileSet, type Plan } from '../harness/formats/file-set.js';
import { writeFileAtomically } from '../harness/formats/writing.js';
import type { Loaded, Result } from '../reports/render.js';
import { log, notify, progress, STOP_SIGNALS } from './progress.js';
import { RankDone, ranksFor, type MpiFlag, type Ranks } from './ranks.js';

export interface OutputOptions {
  readonly out: string;
  readonly json?: boolean;
}

/** What a command has at hand while it runs. */
export interface Job {
  /** Prints a warning, and keeps it for the result. */
  readonly warn: (message: string) => void;
  /** Set by Ctrl-C, SIGTERM or SIGHUP. The work should then return what it has. */
  readonly abort: AbortSignal;
  /** The same. But under MPI this is set at once, and `abort` only when all ranks have agreed. */
  readonly signaled: AbortSignal;
  readonly ranks?: Ranks;
  /** Where to write the job's files. They move to `--out` together, once all are whole. */
  readonly draft: string;
  /** Where they would go now: `--out`, or a folder within it if an interrupted job is to spare a finished one's. */
  readonly destination: () => string;
  /** Runs `discard` once the job has come to its end and its files are in `--out`. */
  readonly whenStored: (discard: () => void) => void;
}

export interface Outcome {
  readonly result: Result;
  /** False makes the exit status 1. */
  readonly held: boolean;
}

/** The folder in `--out` where the sums of observations wait. */
export const SUMS = 'sums';

const NO_REPORT = 'The report could not be drawn, which is a fault of polymap. The result is in result.json.';

/** A command that writes a result and its report. */
export function jobCommand(program: Command, name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .option('--out <dir>', 'folder for result.json and index.html', join('out', name))
    .option('--json', 'print the result on stdout');
}

/**
 * Runs the work, writes its files with its result and report, says the verdict and sets the exit status.
 * `writes` names the other files that it may write, so that one in the way is refused before the work.
 * A job that can be shared out over MPI has the key `mpi` in its options, even if that is undefined.
 */
export async function runJob(
  options: OutputOptions & MpiFlag & { readonly history?: string },
  writes: readonly string[] | Pick<Plan, 'names' | 'optional'>,
  work: (job: Job) => Outcome | Promise<Outcome>,
): Promise<void> {
  const warnings = new Set<string>();
  const warn = (message: string): void => {
    if (!warnings.has(message)) log(`warning: ${message}`);
    warnings.add(message);
  };
  const signaled = interruption();
  const ranks = 'mpi' in options ? ranksFor(options, signaled) : undefined;
  const abort = ranks?.abort ?? signaled;
  if (ranks && ranks.rank > 0) return assist(work, { warn, abort, signaled, ranks });
  const discards: (() => void)[] = [];
  const { names, optional } = 'names' in writes ? writes : { names: writes };
  const plan = {
    out: options.out,
    names: [...names, 'index.html', 'result.json'],
    optional,
    shared: Boolean(options.history),
  };
  const { result, verdict, held, folder } = await writeFileSet(plan, async (draft) => {
    const outcome = await work({
      ...{ warn, abort, signaled, ranks, draft: draft.folder },
      destination: () => draft.destination(!abort.aborted),
      whenStored: (discard) => discards.push(discard),
    });
    const finished = !abort.aborted;
    notify({ heard: true });
    // What polymap keeps for itself is no input of the user's.
    const stores = [join(options.out, SUMS), ...(options.history ? [options.history] : [])];
    const inputs = draft.inputs().filter(({ path }) => !stores.some((store) => path.startsWith(resolve(store) + sep)));
    const result = { ...outcome.result, polymapVersion: packageVersion(), warnings: [...warnings], inputs };
    writeFileAtomically(join(draft.folder, 'result.json'), `${JSON.stringify(result)}\n`);
    const { html, verdict } = await draw(result).catch((error: unknown) => {
      // The work may have taken hours, and its result is whole.
      console.error(error);
      return { html: NO_REPORT, verdict: undefined };
    });
    const report = join(draft.folder, 'index.html');
    if (!existsSync(report)) writeFileAtomically(report, html);
    return { result, verdict, held: outcome.held, finished };
  });
  if (folder !== options.out) log(`The earlier files in ${options.out} are kept. This run's are in ${folder}.`);
  if (!abort.aborted) for (const discard of discards) discard();
  announce(result, verdict ?? NO_REPORT, { ...options, out: folder });
  process.exitCode = abort.aborted ? 130 : held && verdict !== undefined ? 0 : 1;
}

/** A rank that writes nothing leaves the work where it first asks for a place to write in. */
async function assist(
  work: (job: Job) => unknown,
  job: Pick<Job, 'warn' | 'abort' | 'signaled' | 'ranks'>,
): Promise<void> {
  const leave = (): never => {
    throw new RankDone();
  };
  try {
    await work({
      ...job,
      get draft() {
        return leave();
      },
      destination: leave,
      whenStored: () => undefined,
    });
  } catch (error) {
    if (!(error instanceof RankDone)) throw error;
  }
}

export async function draw(result: Loaded): Promise<{ html: string; verdict: string }> {
  progress('Drawing the report');
  return (await import('../reports/render.js')).renderResult(result);
}

/** Prints the verdict and the report's path; with `--json` these give way to the result on stdout. */
export function announce(result: Loaded, verdict: string, { out, json }: OutputOptions): void {
  log(`${verdict}\nReport: ${resolve(out, 'index.html')}`, json ? process.stderr : process.stdout);
  if (json) log(JSON.stringify(result), process.stdout);
}

/** The supervisor decides when to stop waiting. */
function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const signal of STOP_SIGNALS) {
    process.on(signal, () => {
      notify({ heard: true });
      controller.abort();
    });
  }
  return controller.signal;
}
