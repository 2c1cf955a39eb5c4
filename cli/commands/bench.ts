import { InvalidArgumentError, Option, type Command } from 'commander';
import { AXES, DEFAULT_TOLERANCE, ENGINES } from '../../benchmarks/constants.js';
import type { Axis } from '../../benchmarks/scaling/result.js';
import { withExecutorOptions, type ExecutorFlags } from '../executor.js';
import { jobCommand } from '../job.js';
import { list, positiveNumber, wholeNumber } from '../options.js';

export interface BenchFlags extends ExecutorFlags {
  readonly profile: 'quick' | 'full';
  readonly candidate?: string[];
  readonly engines?: string[];
  readonly sweeps?: Axis[];
  readonly tolerance: number;
  readonly threads?: number;
  readonly budget?: number;
}

const MAX_BUDGET_SECONDS = 1e6;

export function register(program: Command): void {
  const command = jobCommand(program, 'bench', 'time the engines, and your own implementations, over problem sizes');
  withBenchOptions(command).action(async (flags: BenchFlags) => (await import('./run-bench.js')).run(flags));
}

/** `nightly` takes these too. */
export function withBenchOptions(command: Command): Command {
  return withExecutorOptions(
    command
      .option(
        '--candidate <command>',
        'a program that speaks the protocol, or a .ts or .js module; may be repeated',
        (text: string, before?: string[]) => [...(before ?? []), text],
      )
      .addOption(
        new Option('--profile <name>', 'how large the problems get').choices(['quick', 'full']).default('quick'),
      )
      .option('--engines <names>', 'which of ours to run: reference,fast (the default) or none', someOf(ENGINES, true))
      .option('--sweeps <axes>', `which of ${AXES.join(',')} to sweep (default: all), or none`, someOf(AXES, true))
      .option('--tolerance <residual>', 'of the timed solves', below(1), DEFAULT_TOLERANCE)
      .option('--threads <n>', 'the end of the sweep of threads (default: the cores)', wholeNumber(1, 256))
      .option('--budget <seconds>', "for the benchmarks (default: the profile's)", below(MAX_BUDGET_SECONDS)),
  );
}

/** For an option that lists some of `choices`. */
export function someOf(choices: readonly string[], orNone = false): (text: string, before?: string[]) => string[] {
  return (text, before) => {
    if (orNone && text === 'none') return [];
    const chosen = list(text, before);
    if (chosen.every((choice) => choices.includes(choice))) return chosen;
    throw new InvalidArgumentError(`It must list some of ${choices.join(', ')}${orNone ? ', or be none' : ''}.`);
  };
}

function below(limit: number): (text: string) => number {
  return (text) => {
    if (positiveNumber(text) < limit) return Number(text);
    throw new InvalidArgumentError(`It must be below ${limit}.`);
  };
}
