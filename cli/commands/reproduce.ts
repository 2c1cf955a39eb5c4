import { InvalidArgumentError, type Command } from 'commander';
import { DEFAULT_CALL_TIMEOUT_SECONDS, PAPER_DEFAULTS, PARTS } from '../../benchmarks/constants.js';
import type { Settings } from '../../benchmarks/paper/result.js';
import { withExecutorOptions, type ExecutorFlags } from '../executor.js';
import { jobCommand } from '../job.js';
import { list, positiveNumber, wholeNumber } from '../options.js';

export interface Flags extends ExecutorFlags, Partial<Settings> {
  readonly only?: string[];
  readonly candidate?: string;
  readonly callTimeout: number;
  readonly threads?: number;
}

export function register(program: Command): void {
  const { band, spectralIndex, tolerance, noiseTolerance, maxIterations, seed } = PAPER_DEFAULTS;
  const command = jobCommand(program, 'reproduce', "redo the paper's table and figures, and judge its claims")
    .option('--full', "at Table I's size, with 100 noise realizations")
    .option('--only <parts>', `compute only these: ${PARTS.join(', ')}`, list)
    .option('--band <min,max>', `wavelengths in radians at nside 32 (default: ${band.min},${band.max})`, bandOf)
    .option('--spectral-index <n>', "the sky's power goes as (l + 1)^n", anyNumber, spectralIndex)
    .option('--tolerance <t>', 'the residual at which a solve stops', positiveNumber, tolerance)
    .option('--noise-tolerance <t>', 'the same, for the realizations of Figure 12', positiveNumber, noiseTolerance)
    .option('--max-iterations <n>', 'for the capped half sky and the great circle', wholeNumber(1, 1e6), maxIterations)
    .option('--seed <n>', 'fixes the skies, scans and noise', wholeNumber(0), seed)
    .option('--candidate <command>', 'your implementation, which then computes what it can')
    .option('--call-timeout <seconds>', 'for each call to it', positiveNumber, DEFAULT_CALL_TIMEOUT_SECONDS)
    .option('--threads <n>', 'threads for each part (default: the cores, shared out)', wholeNumber(1, 256));
  withExecutorOptions(command).action(async (flags: Flags) => (await import('./run-reproduce.js')).run(flags));
}

function anyNumber(text: string): number {
  if (text.trim() !== '' && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError('It must be a number.');
}

function bandOf(text: string): Settings['band'] {
  const ends = text.split(',').map(Number);
  if (ends.length === 2 && ends.every(Number.isFinite)) return { min: ends[0], max: ends[1] };
  throw new InvalidArgumentError('It must be two numbers, as in 0.1,0.15.');
}
