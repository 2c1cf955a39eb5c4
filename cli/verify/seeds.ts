// `verify --seeds`: each seed is a task of its own.
import { mapTasks, type Task } from '../../benchmarks/executors/tasks.js';
import { range } from '../../engine/vectors.js';
import { selectProperties } from '../../properties/catalogue.js';
import type { SeedsResult } from '../../properties/result.js';
import { runProperty } from '../../properties/runner.js';
import { summarizeSeeds, type SeedRun } from '../../properties/seeds.js';
import { chosenExecution } from '../executor.js';
import type { Job } from '../job.js';
import { progress } from '../progress.js';
import { withTarget, type TargetFlags, type VerifyFlags } from './target.js';

type Input = TargetFlags & Pick<VerifyFlags, 'seed' | 'runs' | 'only'>;
type Output = SeedRun & { readonly name: string };

export async function verifySeeds(flags: VerifyFlags, count: number, job: Job): Promise<SeedsResult> {
  const started = performance.now();
  const { candidate, engine, mutant, startTimeout, callTimeout, maxRestarts, runs, only } = flags;
  const common = { candidate, engine, mutant, startTimeout, callTimeout, maxRestarts, runs, only };
  const task: Task<Input, Output> = { module: import.meta.url, runTask };
  const outputs = await mapTasks(
    task,
    range(count).map((i) => ({ ...common, seed: flags.seed + i })),
    {
      ...chosenExecution(flags, job),
      onProgress: (done) => progress(`${done} of ${count} seeds`),
    },
  );
  const done = outputs.filter((output) => output !== undefined);
  const seconds = (performance.now() - started) / 1000;
  return summarizeSeeds(done, {
    implementation: done.at(0)?.name ?? 'nothing',
    runs,
    seconds,
    interrupted: done.length < count,
  });
}

export function runTask({ seed, runs, only, ...flags }: Input): Promise<Output> {
  return withTarget(flags, undefined, async (target) => {
    const properties = [];
    for (const property of selectProperties(only)) properties.push(await runProperty(property, target, { seed, runs }));
    return { name: target.name, seed, properties };
  });
}
