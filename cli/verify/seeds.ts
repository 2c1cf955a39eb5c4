// `verify --seeds`: a few seeds make one task.
import { range } from '../../engine/vectors.js';
import { mapTasks, type Task } from '../../harness/tasks/tasks.js';
import { selectProperties } from '../../properties/catalogue.js';
import { examine } from '../../properties/examine.js';
import type { Height, SeedsResult } from '../../properties/result.js';
import { summarizeSeeds, type SeedRun } from '../../properties/seeds.js';
import { chosenExecution } from '../execution.js';
import type { Job } from '../job.js';
import { progress } from '../progress.js';
import { withTarget, type TargetFlags, type VerifyFlags } from './target.js';

type Input = TargetFlags & Pick<VerifyFlags, 'runs' | 'only'> & { readonly seeds: number[]; readonly height: Height };
type Output = { readonly name: string; readonly done: SeedRun[] };

/** A task takes two seconds to start, and a seed ten to run. */
const SEEDS_PER_TASK = 5;

export async function verifySeeds(
  flags: VerifyFlags & { height?: Height },
  count: number,
  job: Job,
): Promise<SeedsResult> {
  const started = performance.now();
  const { candidate, engine, mutant, startTimeout, callTimeout, maxRestarts, runs, only, height = 'low' } = flags;
  const common = { candidate, engine, mutant, startTimeout, callTimeout, maxRestarts, runs, only, height };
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
      needs: { cores: 1, ...(candidate === undefined && { bytes: 3e9, seconds: 120 * Math.max(runs, 30) }) },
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

export function runTask({ seeds, runs, only, height, ...flags }: Input): Promise<Output> {
  return withTarget(flags, undefined, async (target) => {
    const done = [];
    for (const seed of seeds) {
      const properties = [];
      for (const property of selectProperties(only))
        properties.push(await examine(property, target, { seed, runs, height }));
      done.push({ seed, properties });
    }
    return { name: target.name, done };
  });
}
