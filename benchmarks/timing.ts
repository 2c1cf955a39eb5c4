// How often timed work is repeated.
import { Bench } from 'tinybench';

/** Work is repeated until both are reached. The first third is warm-up, and is left out. */
export interface Effort {
  readonly samples: number;
  readonly seconds: number;
}

/** What each run after the warm-up gave. */
export async function repeatWork<Run>(work: () => Promise<Run>, { samples, seconds }: Effort): Promise<Run[]> {
  let runs: Run[] = [];
  const warmupIterations = Math.floor(samples / 3);
  const bench = new Bench({
    ...{ warmup: warmupIterations > 0 || seconds > 0, warmupIterations, warmupTime: (1000 * seconds) / 3 },
    ...{ iterations: samples - warmupIterations, time: (2000 * seconds) / 3, throws: true },
    setup: () => void (runs = []),
  });
  await bench.add('work', async () => void runs.push(await work()), { async: true }).run();
  return runs;
}
