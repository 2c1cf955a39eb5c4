import type { Candidate } from '../../harness/candidates/load.js';
import { median } from '../statistics.js';
import { timeWork } from '../timing.js';

/** CPU time is summed over threads. */
export interface Timing {
  readonly seconds: number;
  readonly cpuSeconds: number;
}

/** The median of `samples` runs, for us and for a peer alike. A peer's work gives its own clocks. */
export async function timeSide(work: () => Promise<Timing | undefined>, samples: number): Promise<Timing> {
  const run = async (): Promise<Pick<Timing, 'cpuSeconds'>> => {
    const [before, own] = [process.cpuUsage(), await work()];
    const { user, system } = process.cpuUsage(before);
    return own ?? { cpuSeconds: (user + system) / 1e6 };
  };
  const { seconds, runs } = await timeWork(run, { samples, seconds: 0 });
  return { seconds, cpuSeconds: median(runs.map(({ cpuSeconds }) => cpuSeconds)) };
}

/** Of its last call. They leave out starting Python and sending the data. */
export function clocksOf(peer: Candidate): Timing {
  const { computeSeconds = NaN, cpuSeconds = NaN } = peer.lastCall();
  return { seconds: computeSeconds, cpuSeconds };
}
