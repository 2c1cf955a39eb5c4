import type { Command } from 'commander';
import { SCENARIO_HELP, withEngineOptions, type EngineOptions } from '../options.js';

export interface ModelFlags extends EngineOptions {
  readonly pointing?: string;
  readonly degrees?: boolean;
}

/** Private to python/polymap_cmb/model.py, which ships with it. */
export function register(program: Command): void {
  withEngineOptions(program.command('model', { hidden: true }))
    .argument('<scenario>', SCENARIO_HELP)
    .option('--pointing <file>', "in place of the scenario's scan")
    .option('--degrees', 'the pointing is in degrees')
    .action(async (scenario: string, flags: ModelFlags) => (await import('./run-model.js')).run(scenario, flags));
}
