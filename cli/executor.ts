// The options of the commands whose work is independent tasks.
import { Option, type Command } from 'commander';
import { DEFAULT_RETRIES } from '../harness/constants.js';
import type { OutputOptions } from './job.js';
import { wholeNumber } from './options.js';

export interface ExecutorFlags extends OutputOptions {
  readonly executor: 'local' | 'slurm';
  readonly jobs?: number;
  readonly sbatch?: string[];
  readonly retries: number;
  readonly resume?: boolean;
}

export function withExecutorOptions(command: Command): Command {
  return command
    .addOption(new Option('--executor <name>', 'where tasks run').choices(['local', 'slurm']).default('local'))
    .option('--jobs <n>', 'the most tasks at once', wholeNumber(1, 10_000))
    .option(
      '--sbatch <option>',
      'an option for sbatch, as in --sbatch=--partition=short; may be repeated',
      (text: string, before?: string[]) => [...(before ?? []), text],
    )
    .option('--retries <n>', 'further tries of a task that crashes', wholeNumber(0, 100), DEFAULT_RETRIES)
    .option('--resume', 'keep the tasks that an unfinished run completed in --out');
}
