// The one way that anything is timed: tinybench warms up, repeats and gives the statistics.
import { Bench } from 'tinybench';
import { medianInterval } from './statistics.js';

/** Work is repeated until both are reached. The first third is warm-up, and is left out. */
export interface Effort {
  readonly samples: number;
  readonly seconds: number;
}

/** The median time, its 95 % interval, and what each run that counted gave. */
export interface Spread<Run> {
  readonly seconds: number;
  readonly low: number;
  readonly high: number;
  readonly samples: number;
  readonly runs: readonly Run[];
}

/** A run that gives its own `seconds`, as another process does, is taken at its word. Others are timed here. */
export async function timeWork<Run extends object>(
  work: () => Promise<Run & { readonly seconds?: number }>,
  { samples, seconds }: Effort,
): Promise<Spread<Run>> {
  let runs: Run[] = [];
  const warmupIterations = Math.floor(samples / 3);
  const bench = new Bench({
    ...{ warmup: warmupIterations > 0 || seconds > 0, warmupIterations, warmupTime: (1000 * seconds) / 3 },
    ...{ iterations: samples - warmupIterations, time: (2000 * seconds) / 3, retainSamples: true, throws: true },
    setup: () => void (runs = []),
  });
  const sample = async (): Promise<object> => {
    const [start, run] = [performance.now(), await work()];
    runs.push(run);
    if (run.seconds === undefined) return {};
    return { overriddenDuration: 1000 * run.seconds, overriddenIterationCost: performance.now() - start };
  };
  const [{ result }] = await bench.add('work', sample, { async: true }).run();
  if (result.state !== 'completed') throw new Error(`The timing ended as ${result.state}.`);
  const { p50, samplesCount, samples: times = [] } = result.latency;
  return { seconds: p50 / 1000, ...medianInterval(times.map((time) => time / 1000)), samples: samplesCount, runs };
}
