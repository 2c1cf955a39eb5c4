import { Bench } from 'tinybench';

/** CPU time is summed over threads. */
export interface Timing {
  readonly seconds: number;
  readonly cpuSeconds: number;
}

/** Times work in this process, with no warm-up. Other load can only add time, so the quickest repeat is kept. */
export async function timeOf(work: () => Promise<unknown>, repeats: number): Promise<Timing> {
  const cpu: number[] = [];
  const bench = new Bench({ iterations: repeats, time: 0, warmup: false, throws: true });
  bench.add('work', async () => {
    const elapsed = stopwatch();
    await work();
    cpu.push(elapsed().cpuSeconds);
  });
  const [{ result }] = await bench.run();
  if (result.state !== 'completed') throw new Error(`A timing ended as ${result.state}.`);
  return { seconds: result.latency.min / 1000, cpuSeconds: Math.min(...cpu) };
}

/** Gives the time since it was made. */
export function stopwatch(): () => Timing {
  const [start, before] = [performance.now(), process.cpuUsage()];
  return () => {
    const { user, system } = process.cpuUsage(before);
    return { seconds: (performance.now() - start) / 1000, cpuSeconds: (user + system) / 1e6 };
  };
}
