import type { DemoResult } from '../../benchmarks/demo/result.js';
import { bench } from '../../benchmarks/scaling/bench.js';
import { reference } from '../../engine/engine-implementation.js';
import { kernelModule } from '../../engine/fast/compile.js';
import { fastEngine } from '../../engine/fast/engine.js';
import { header } from '../../harness/results/result.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { simulate } from '../../jobs/simulate/simulate.js';
import { reconstruct } from '../../jobs/solve/reconstruct.js';
import type { SolveResult } from '../../jobs/solve/result.js';
import { workedExample } from '../../properties/example/example.js';
import { verify } from '../../properties/verify.js';
import { runJob, type Job, type OutputOptions } from '../job.js';
import { iterationProgress, log, progress } from '../progress.js';

export function run(options: OutputOptions): Promise<void> {
  return runJob(options, [], async (job) => {
    const result = await tour(job);
    return { result, held: result.verdict === 'passed' };
  });
}

async function tour(job: Job): Promise<DemoResult> {
  const { abort } = job;
  const step = async <T>(title: string, work: () => Promise<T>): Promise<T | undefined> => {
    if (abort.aborted) return undefined;
    log(title);
    return work();
  };
  // A fresh clone compiles the kernels on another core meanwhile. A failure shows when the solve asks for them.
  kernelModule().catch(() => undefined);
  log('1/3 Verifying the reference engine');
  const verified = await verify(reference, {
    abort,
    // A tour: `verify` itself tries more cases, and larger ones.
    runs: 5,
    height: 'none',
    onProperty: ({ id, status }) => progress(`${id}: ${status}`),
  });
  const example = abort.aborted ? undefined : await workedExample();
  const solve = await step('2/3 Reconstructing the demo sky', () => demoMaps(job));
  const onProgress = (done: number, total: number): void => progress(`Timed ${done} of ${total}`);
  const timed = await step('3/3 Timing the solvers', () =>
    bench({ profile: 'demo', sweeps: ['pixels'], execution: { abort, onProgress } }),
  );
  const held = verified.verdict === 'passed' && solve?.stopReason === 'converged' && timed?.verdict === 'passed';
  return {
    ...header('demo'),
    verdict: held ? 'passed' : 'failed',
    verify: { ...verified, example },
    solve,
    bench: timed,
  };
}

async function demoMaps({ warn, abort }: Job): Promise<SolveResult> {
  const [experiment, engine] = [experimentOf(loadScenario('demo'), warn), fastEngine()];
  const data = await simulate(experiment, engine);
  return (await reconstruct(experiment, data, engine, { abort, onIteration: iterationProgress })).result;
}
