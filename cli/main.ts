#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { InputError } from '../engine/errors.js';
import { packageVersion } from '../engine/version.js';

/** Only the command that was asked for is loaded, which keeps start-up and errors quick. */
const COMMANDS: Record<string, () => Promise<{ register: (program: Command) => void }>> = {
  verify: () => import('./commands/verify.js'),
  init: () => import('./commands/init.js'),
  check: () => import('./commands/check.js'),
  colors: () => import('./commands/colors.js'),
  simulate: () => import('./commands/simulate.js'),
  solve: () => import('./commands/solve.js'),
  reproduce: () => import('./commands/reproduce.js'),
  bench: () => import('./commands/bench.js'),
  nightly: () => import('./commands/nightly.js'),
  demo: () => import('./commands/demo.js'),
  report: () => import('./commands/report.js'),
};

const program = new Command('polymap')
  .description('Verifies and benchmarks polychromatic map-makers (Cantrall, Quinn and Bunn 2023).')
  .version(packageVersion())
  .addHelpText(
    'after',
    '\nExit status: 0 all held, 1 a check or a solve failed, 2 bad usage or input, 130 interrupted.',
  )
  .exitOverride();

// A reader that stops early, such as `head`, is no error.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  const asked = process.argv[2];
  const needed = Object.hasOwn(COMMANDS, asked) ? [COMMANDS[asked]] : Object.values(COMMANDS);
  for (const load of needed) (await load()).register(program);
  await program.parseAsync();
} catch (error) {
  if (error instanceof InputError) console.error(`polymap: ${error.message}`);
  else if (!(error instanceof CommanderError)) throw error;
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : 2;
}
