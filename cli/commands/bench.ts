import { InvalidArgumentError, Option, type Command } from 'commander';
import { AXES, DEFAULT_MAX_SLOWDOWN_PERCENT, DEFAULT_TOLERANCE, ENGINES } from '../../benchmarks/constants.js';
import type { Axis } from '../../benchmarks/scaling/result.js';
import { DEFAULT_MAX_ERROR } from '../../jobs/check/constants.js';
import { withExecutorOptions, type ExecutorFlags } from '../executor.js';
import { jobCommand } from '../job.js';
import { list, positiveNumber, SCENARIO_HELP, wholeNumber } from '../options.js';

export interface BenchFlags extends ExecutorFlags {
  readonly profile: 'quick' | 'full';
  readonly candidate?: string[];
  readonly engines?: string[];
  readonly sweeps?: Axis[];
  readonly scenario?: string;
  readonly tolerance?: number;
  readonly maxError?: number;
  readonly threads?: number;
  readonly budget?: number;
}

export interface BranchFlags {
  readonly base?: string;
  readonly maxSlowdown?: number;
}

const MAX_BUDGET_SECONDS = 1e6;

export function register(program: Command): void {
  const command = jobCommand(program, 'bench', 'time the engines, and your own implementations, over problem sizes');
  withBenchOptions(command)
    .option('--base <command>', 'exit with 1 if the --candidate is slower or less accurate than this one')
    .option(
      '--max-slowdown <percent>',
      `the most that --base allows (default: ${DEFAULT_MAX_SLOWDOWN_PERCENT})`,
      positiveNumber,
    )
    .action(async (flags: BenchFlags & BranchFlags) => (await import('./run-bench.js')).run(flags));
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
      .addOption(new Option('--scenario <file>', `the problem to time: ${SCENARIO_HELP}`).conflicts('profile'))
      .option(
        '--max-error <ratio>',
        `of a scenario's maps, over their noise (default: ${DEFAULT_MAX_ERROR})`,
        positiveNumber,
      )
      .option(
        '--engines <names>',
        'which of ours to run, or none (default: reference,fast; for a scenario, fast)',
        someOf(ENGINES, true),
      )
      .option('--sweeps <axes>', `which of ${AXES.join(',')} to sweep (default: all), or none`, someOf(AXES, true))
      .option(
        '--tolerance <residual>',
        `of the timed solves (default: ${DEFAULT_TOLERANCE.toExponential()}; a scenario goes by --max-error)`,
        below(1),
      )
      .option(
        '--threads <n>',
        "the end of the sweep of threads (default: the cores), or a scenario's threads (default: 1)",
        wholeNumber(1, 256),
      )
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
