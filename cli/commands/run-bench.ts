import { join } from 'node:path';
import { ENGINES } from '../../benchmarks/constants.js';
import { bench, type BenchOptions } from '../../benchmarks/scaling/bench.js';
import { benchBranch, type BranchOptions } from '../../benchmarks/scaling/branch.js';
import { checkOptions } from '../../benchmarks/scaling/run.js';
import { InputError } from '../../engine/errors.js';
import { writeFileAtomically } from '../../harness/formats/writing.js';
import { chosenExecution } from '../execution.js';
import { runJob, type Job } from '../job.js';
import { progress } from '../progress.js';
import type { BenchFlags, BranchFlags } from './bench.js';

export function run(flags: BenchFlags & BranchFlags): Promise<void> {
  const branch = chosenBranch(flags);
  return runJob(flags, ['summary.md'], async (job) => {
    const options = chosenBench(flags, job);
    const result = await (branch ? benchBranch({ ...options, ...branch }) : bench(options));
    const { benchMarkdown } = await import('../../reports/pages/bench-markdown.js');
    writeFileAtomically(join(job.draft, 'summary.md'), benchMarkdown(result));
    return { result, held: result.verdict === 'passed' };
  });
}

function chosenBranch(flags: BenchFlags & BranchFlags): BranchOptions | undefined {
  const { base, candidate = [], maxSlowdown } = flags;
  if (base === undefined) {
    if (maxSlowdown === undefined) return undefined;
    throw new InputError('--max-slowdown has no effect without --base.');
  }
  if (candidate.length !== 1) throw new InputError(`--base needs one --candidate, but has ${candidate.length}.`);
  const other = (['engines', 'sweeps'] as const).find((name) => flags[name]?.length);
  if (other) throw new InputError(`--base times the two programs on one problem. Leave out --${other}.`);
  refuseEngine('--base', [base]);
  return { base, candidate: candidate[0], maxSlowdownPercent: maxSlowdown };
}

export function refuseEngine(option: string, commands: readonly string[] = []): void {
  const engine = commands.find((command) => ENGINES.includes(command));
  if (engine) throw new InputError(`${option} ${engine} names one of our engines. For a program, write ./${engine}.`);
}

export function chosenBench(flags: BenchFlags, job: Job): BenchOptions {
  const { profile, candidate, engines, sweeps, scenario, tolerance, maxError, threads, budget } = flags;
  if (engines?.length === 0 && !candidate)
    throw new InputError('--engines none leaves nothing to run. Add a --candidate.');
  refuseEngine('--candidate', candidate);
  if (scenario !== undefined && sweeps?.length)
    throw new InputError('--scenario times one problem, which has no sizes to sweep. Leave out --sweeps.');
  // Cells that share a machine disturb each other's times.
  const execution = { ...chosenExecution(flags, job, 1), onProgress: benchProgress };
  const options = { profile, engines, sweeps, scenario, tolerance, maxError, threads, execution };
  checkOptions(options);
  return { ...options, candidates: candidate, budgetSeconds: budget };
}

export function benchProgress(done: number, total: number, statuses: readonly string[]): void {
  progress([`Benchmarks: ${done} of ${total} done`, ...statuses].join('. '));
}
