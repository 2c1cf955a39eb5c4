#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { fstatSync } from 'node:fs';
import { InputError } from '../engine/errors.js';
import { packageVersion } from '../engine/version.js';
import { writeError, writeWhole } from '../harness/formats/writing.js';
import { SUPERVISED } from './progress.js';

/** Each declares its flags, and loads the code that does the work only when it runs. */
const COMMANDS: Record<string, () => Promise<{ register: (program: Command) => void }>> = {
  verify: () => import('./commands/verify.js'),
  compare: () => import('./commands/compare.js'),
  init: () => import('./commands/init.js'),
  check: () => import('./commands/check.js'),
  colors: () => import('./commands/colors.js'),
  simulate: () => import('./commands/simulate.js'),
  solve: () => import('./commands/solve.js'),
  inspect: () => import('./commands/inspect.js'),
  reproduce: () => import('./commands/reproduce.js'),
  bench: () => import('./commands/bench.js'),
  nightly: () => import('./commands/nightly.js'),
  demo: () => import('./commands/demo.js'),
  report: () => import('./commands/report.js'),
  model: () => import('./commands/model.js'),
};

const program = new Command('polymap')
  .description('Verifies and benchmarks polychromatic map-makers (Cantrall, Quinn and Bunn 2023).')
  .version(packageVersion())
  .addHelpText(
    'after',
    '\nExit status: 0 all held, 1 a check or a solve failed, 2 bad usage or input, 130 interrupted.',
  )
  .exitOverride();

// Node's own stream does not notice when a file takes fewer bytes than it was given. Without `bigint`, this look at a
// pipe makes Node 20 stop following links, so that packages which pnpm has linked load twice and come out empty.
if (fstatSync(1, { bigint: true }).isFile()) {
  process.stdout._write = (chunk: Buffer, _, done) => {
    try {
      writeWhole(1, chunk);
      done();
    } catch (error) {
      done(error as Error);
    }
  };
}
// A reader that stops early, such as `head`, is no error.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE') return;
  console.error(`polymap: ${writeError('stdout', error).message}`);
  process.once('exit', () => (process.exitCode = 2));
});
// Progress that nobody can read any more, as after a dropped login, must not end the work before its files are written.
process.stderr.on('error', () => undefined);

if (process.env[SUPERVISED] && process.send) {
  process.env[SUPERVISED] = '';
  process.on('disconnect', () => process.kill(process.pid, 'SIGKILL')).channel?.unref();
} else program.hook('preAction', async () => process.exit(await (await import('./supervisor.js')).supervise()));

try {
  const asked = process.argv[2];
  const needed = Object.hasOwn(COMMANDS, asked) ? [COMMANDS[asked]] : Object.values(COMMANDS);
  for (const load of needed) (await load()).register(program);
  await program.parseAsync();
} catch (error) {
  process.exitCode = statusOf(error);
}

function statusOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode && 2;
  // A signal came before there was anything to keep.
  if (error instanceof Error && error.name === 'AbortError') return 130;
  if (!(error instanceof InputError)) throw error;
  console.error(`polymap: ${error.message}`);
  return 2;
}
