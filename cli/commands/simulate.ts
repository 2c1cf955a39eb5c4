import type { Command } from 'commander';
import { jobCommand, type OutputOptions } from '../job.js';
import { SCENARIO_HELP, withEngineOptions, type EngineOptions } from '../options.js';

export function register(program: Command): void {
  withEngineOptions(jobCommand(program, 'simulate', 'make pointing.npy, tod.npy and sky.npy'))
    .argument('<scenario>', SCENARIO_HELP)
    .action(async (scenario: string, flags: OutputOptions & EngineOptions) =>
      (await import('./run-simulate.js')).run(scenario, flags),
    );
}
