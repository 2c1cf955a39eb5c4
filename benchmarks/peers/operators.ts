// The time of one application of `A^T N^-1 A`, once the matrix is built, and the memory that takes.
import { fastEngine } from '../../engine/fast/engine.js';
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import { observationOf } from '../../engine/jobs/data.js';
import { withMapmaker } from '../../engine/mapmaking/mapmaker.js';
import { randomStream } from '../../engine/random.js';
import { range } from '../../engine/vectors.js';
import { caseExperiment, type Case } from './cases.js';
import { loadPeer } from './peers.js';
import { timeOf, type Timing } from './timing.js';

export interface Application extends Case {
  /** Of the fast engine. Without it, SciPy is measured. */
  readonly threads?: number;
  readonly sides?: number;
  readonly repeats: number;
}

export interface Applied extends Timing {
  /** The peak resident size of the whole process. */
  readonly peakBytes: number;
}

export async function runTask({ threads, sides = 1, repeats, ...which }: Application): Promise<Applied> {
  const observation = observationOf(caseExperiment(which));
  const signals = range(sides).map((side) => randomStream(side, 'peers').normals(dimensionsOf(observation).columns));
  if (threads === undefined) return applyPeer(observation, signals[0], repeats);
  return withMapmaker(fastEngine({ threads }), observation, async (mapmaker) => {
    const timing = await timeOf(() => mapmaker.precision(signals), repeats);
    return { ...timing, peakBytes: 1024 * process.resourceUsage().maxRSS };
  });
}

/** A forward and an adjoint call, by the peer's own clock. The first also builds the matrix, so it is never the best. */
async function applyPeer(observation: Observation, signal: Float64Array, repeats: number): Promise<Applied> {
  const peer = await loadPeer('scipy-plain');
  try {
    if (!peer.forward || !peer.adjoint) throw new Error('The SciPy peer lacks forward or adjoint.');
    let [seconds, cpuSeconds] = [Infinity, Infinity];
    for (let i = 0; i <= repeats; i++) {
      const tod = await peer.forward({ observation, signal });
      const forward = peer.lastCall();
      await peer.adjoint({ observation, tod });
      const adjoint = peer.lastCall();
      seconds = Math.min(seconds, (forward.computeSeconds ?? NaN) + (adjoint.computeSeconds ?? NaN));
      cpuSeconds = Math.min(cpuSeconds, (forward.cpuSeconds ?? NaN) + (adjoint.cpuSeconds ?? NaN));
    }
    return { seconds, cpuSeconds, peakBytes: peer.lastCall().peakMemoryBytes ?? NaN };
  } finally {
    await peer.close();
  }
}

export const operatorTask = { module: import.meta.url, runTask };
