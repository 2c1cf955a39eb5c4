import { Bench } from 'tinybench';

/** CPU time is summed over threads. */
export interface Timing {
  readonly seconds: number;
  readonly cpuSeconds: number;
}

/** Times each work in turn, with no warm-up. Other load can only add time, so the quickest repeat of each is kept. */
export async function timesOf(works: readonly (() => Promise<unknown>)[], repeats: number): Promise<Timing[]> {
  const times = works.map((): Timing[] => []);
  const bench = new Bench({ iterations: repeats, time: 0, warmup: false, throws: true });
  bench.add('works', async () => {
    for (const [i, work] of works.entries()) {
      const elapsed = stopwatch();
      await work();
      times[i].push(elapsed());
    }
  });
  await bench.run();
  return times.map((all) => ({
    seconds: Math.min(...all.map(({ seconds }) => seconds)),
    cpuSeconds: Math.min(...all.map(({ cpuSeconds }) => cpuSeconds)),
  }));
}

/** Gives the time since it was made. */
export function stopwatch(): () => Timing {
  const [start, before] = [performance.now(), process.cpuUsage()];
  return () => {
    const { user, system } = process.cpuUsage(before);
    return { seconds: (performance.now() - start) / 1000, cpuSeconds: (user + system) / 1e6 };
  };
}
