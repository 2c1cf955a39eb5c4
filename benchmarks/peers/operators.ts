// The time of one application of `A^T N^-1 A`, once the matrix is built, and the memory that takes.
import { fastEngine } from '../../engine/fast/engine.js';
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import { withMapmaker } from '../../engine/mapmaking/mapmaker.js';
import { randomStream } from '../../engine/random.js';
import { observationOf } from '../../harness/scenario/data.js';
import { caseExperiment, type Case } from './cases.js';
import { clocksOf, timeSide, type Timing } from './clocks.js';
import { loadPeer } from './peers.js';

export interface Application extends Case {
  /** Of the fast engine. Without it, SciPy is measured. */
  readonly threads?: number;
  readonly repeats: number;
}

export interface Applied extends Timing {
  /** The peak resident size of the whole process. */
  readonly peakBytes: number;
}

export async function runTask({ threads, repeats, ...which }: Application): Promise<Applied> {
  const observation = observationOf(caseExperiment(which));
  const signal = randomStream(0, 'peers').normals(dimensionsOf(observation).columns);
  if (threads === undefined) return applyPeer(observation, signal, repeats);
  return withMapmaker(fastEngine({ threads }), observation, async (mapmaker) => {
    const timing = await timeSide(() => mapmaker.precision([signal]).then(() => undefined), repeats);
    return { ...timing, peakBytes: 1024 * process.resourceUsage().maxRSS };
  });
}

/** A forward and an adjoint call. The first builds the matrix, and is part of the warm-up. */
async function applyPeer(observation: Observation, signal: Float64Array, repeats: number): Promise<Applied> {
  const peer = await loadPeer('scipy-plain');
  try {
    const timing = await timeSide(async () => {
      if (!peer.forward || !peer.adjoint) throw new Error('The SciPy peer lacks forward or adjoint.');
      const [tod, there] = [await peer.forward({ observation, signal }), clocksOf(peer)];
      await peer.adjoint({ observation, tod });
      const back = clocksOf(peer);
      return { seconds: there.seconds + back.seconds, cpuSeconds: there.cpuSeconds + back.cpuSeconds };
    }, repeats);
    return { ...timing, peakBytes: peer.lastCall().peakMemoryBytes ?? NaN };
  } finally {
    await peer.close();
  }
}

export const operatorTask = { module: import.meta.url, runTask };
