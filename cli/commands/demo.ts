import type { Command } from 'commander';
import { jobCommand, type OutputOptions } from '../job.js';

export function register(program: Command): void {
  jobCommand(
    program,
    'demo',
    'verify the reference, reconstruct the demo sky and time the solvers, in one report',
  ).action(async (flags: OutputOptions) => (await import('./run-demo.js')).run(flags));
}
