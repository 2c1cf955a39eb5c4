import { ENGINES } from '../../benchmarks/constants.js';
import { bench, type BenchOptions } from '../../benchmarks/scaling/bench.js';
import { InputError } from '../../engine/errors.js';
import { chosenExecution } from '../execution.js';
import { runJob, type Job } from '../job.js';
import { progress } from '../progress.js';
import type { BenchFlags } from './bench.js';

export function run(flags: BenchFlags): Promise<void> {
  return runJob(flags, [], async (job) => {
    const result = await bench(chosenBench(flags, job));
    return { result, held: result.verdict === 'passed' };
  });
}

export function chosenBench(flags: BenchFlags, job: Job): BenchOptions {
  const { profile, candidate, engines, sweeps, tolerance, threads, budget } = flags;
  if (engines?.length === 0 && !candidate)
    throw new InputError('--engines none leaves nothing to run. Add a --candidate.');
  const engine = candidate?.find((command) => ENGINES.includes(command));
  if (engine) throw new InputError(`--candidate ${engine} names one of our engines. For a program, write ./${engine}.`);
  const onProgress = (done: number, total: number): void => progress(`Benchmarks: ${done} of ${total} done`);
  // Cells that share a machine disturb each other's times.
  const execution = { ...chosenExecution(flags, job, 1), onProgress };
  return { profile, candidates: candidate, engines, sweeps, tolerance, threads, budgetSeconds: budget, execution };
}
