// `verify --seeds`: a few seeds make one task.
import { range } from '../../engine/vectors.js';
import { mapTasks, type Task } from '../../harness/tasks/tasks.js';
import { selectProperties } from '../../properties/catalogue.js';
import type { SeedsResult } from '../../properties/result.js';
import { runProperty } from '../../properties/runner.js';
import { summarizeSeeds, type SeedRun } from '../../properties/seeds.js';
import { chosenExecution } from '../executor.js';
import type { Job } from '../job.js';
import { progress } from '../progress.js';
import { withTarget, type TargetFlags, type VerifyFlags } from './target.js';

type Input = TargetFlags & Pick<VerifyFlags, 'runs' | 'only'> & { readonly seeds: number[] };
type Output = { readonly name: string; readonly done: SeedRun[] };

/** A task takes two seconds to start, and a seed ten to run. */
const SEEDS_PER_TASK = 5;

export async function verifySeeds(flags: VerifyFlags, count: number, job: Job): Promise<SeedsResult> {
  const started = performance.now();
  const { candidate, engine, mutant, startTimeout, callTimeout, maxRestarts, runs, only } = flags;
  const common = { candidate, engine, mutant, startTimeout, callTimeout, maxRestarts, runs, only };
  const seeds = range(count).map((i) => flags.seed + i);
  const batches = range(Math.ceil(count / SEEDS_PER_TASK)).map((i) =>
    seeds.slice(i * SEEDS_PER_TASK, (i + 1) * SEEDS_PER_TASK),
  );
  const task: Task<Input, Output> = { module: import.meta.url, runTask };
  const outputs = await mapTasks(
    task,
    batches.map((batch) => ({ ...common, seeds: batch })),
    {
      ...chosenExecution(flags, job),
      onProgress: (done, total) => progress(`${done} of ${total} batches of seeds`),
    },
  );
  const done = outputs.flatMap((output) => output?.done ?? []);
  const seconds = (performance.now() - started) / 1000;
  return summarizeSeeds(done, {
    implementation: outputs.find(Boolean)?.name ?? 'nothing',
    runs,
    seconds,
    interrupted: done.length < count,
  });
}

export function runTask({ seeds, runs, only, ...flags }: Input): Promise<Output> {
  return withTarget(flags, undefined, async (target) => {
    const done = [];
    for (const seed of seeds) {
      const properties = [];
      for (const property of selectProperties(only))
        properties.push(await runProperty(property, target, { seed, runs }));
      done.push({ seed, properties });
    }
    return { name: target.name, done };
  });
}
