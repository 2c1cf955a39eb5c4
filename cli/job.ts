import type { Command } from 'commander';
import { accessSync, constants, mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { InputError, messageOf } from '../engine/errors.js';
import { packageVersion } from '../engine/version.js';
import { writeFileAtomically } from '../harness/formats/files.js';
import type { Result } from '../reports/render.js';
import { log, progress } from './progress.js';

export interface OutputOptions {
  readonly out: string;
  readonly json?: boolean;
}

/** What a command has at hand while it runs. */
export interface Job {
  /** Prints a warning, and keeps it for the result. */
  readonly warn: (message: string) => void;
  /** Set by the first Ctrl-C. The work should then return what it has. */
  readonly abort: AbortSignal;
}

export interface Outcome {
  readonly result: Result;
  /** False makes the exit status 1. */
  readonly held: boolean;
}

/** A command that writes a result and its report. */
export function jobCommand(program: Command, name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .option('--out <dir>', 'folder for result.json and index.html', join('out', name))
    .option('--json', 'print the result on stdout');
}

/** Runs the work, writes its result and report, says the verdict and sets the exit status. */
export async function runJob(options: OutputOptions, work: (job: Job) => Outcome | Promise<Outcome>): Promise<void> {
  requireWritable(options.out);
  const warnings = new Set<string>();
  const warn = (message: string): void => {
    if (!warnings.has(message)) log(`warning: ${message}`);
    warnings.add(message);
  };
  const abort = interruption();
  const outcome = await work({ warn, abort });
  const result = { ...outcome.result, polymapVersion: packageVersion(), warnings: [...warnings] };
  writeFileAtomically(join(options.out, 'result.json'), `${JSON.stringify(result)}\n`);
  await publish(result, options);
  process.exitCode = abort.aborted ? 130 : outcome.held ? 0 : 1;
}

/** Writes the report, and prints its verdict and path; with `--json` these give way to the result on stdout. */
export async function publish(result: Result, { out, json }: OutputOptions): Promise<void> {
  progress('Drawing the report');
  const { renderResult } = await import('../reports/render.js');
  const { html, verdict } = renderResult(result);
  const path = resolve(out, 'index.html');
  writeFileAtomically(path, html);
  log(`${verdict}\nReport: ${path}`, json ? process.stderr : process.stdout);
  if (json) log(JSON.stringify(result), process.stdout);
}

/** Finds out before the work, not after it. */
function requireWritable(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
  } catch (error) {
    throw new InputError(`--out ${folder}: cannot write there (${messageOf(error)}). Choose another folder.`);
  }
}

/** One Ctrl-C reaches us twice when npm or tsx passes it on. */
const ECHO_MILLISECONDS = 500;

function interruption(): AbortSignal {
  const controller = new AbortController();
  let first: number | undefined;
  const onSignal = (): void => {
    if (first === undefined) {
      first = Date.now();
      log('Stopping, and keeping what is finished. Press Ctrl-C again to quit at once.');
      controller.abort();
    } else if (Date.now() - first > ECHO_MILLISECONDS) process.exit(130);
  };
  process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  return controller.signal;
}
