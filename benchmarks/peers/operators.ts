// The time of one application of `A^T N^-1 A`, once the matrix is built, and the memory that takes.
import { fastEngine } from '../../engine/fast/engine.js';
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import { withMapmaker } from '../../engine/mapmaking/mapmaker.js';
import { randomStream } from '../../engine/random.js';
import { range } from '../../engine/vectors.js';
import { observationOf } from '../../harness/scenario/data.js';
import { caseExperiment, type Case } from './cases.js';
import { loadPeer } from './peers.js';
import { timesOf, type Timing } from './timing.js';

export interface Application extends Case {
  /** Of the fast engine. Without it, SciPy is measured. */
  readonly threads?: number;
  /** Another way to run the fast engine. The two take turns, so that the machine treats them alike. */
  readonly against?: { readonly threads: number; readonly sides: number };
  readonly repeats: number;
}

export interface Applied extends Timing {
  /** The peak resident size of the whole process. */
  readonly peakBytes: number;
  readonly against?: Timing;
}

export async function runTask({ threads, against, repeats, ...which }: Application): Promise<Applied> {
  const observation = observationOf(caseExperiment(which));
  const signals = range(against?.sides ?? 1).map((side) =>
    randomStream(side, 'peers').normals(dimensionsOf(observation).columns),
  );
  if (threads === undefined) return applyPeer(observation, signals[0], repeats);
  return withMapmaker(fastEngine({ threads }), observation, async (mapmaker) => {
    const once = (): Promise<unknown> => mapmaker.precision(signals.slice(0, 1));
    const [own, other] = against
      ? await withMapmaker(fastEngine({ threads: against.threads }), observation, (second) =>
          timesOf([once, () => second.precision(signals)], repeats),
        )
      : await timesOf([once], repeats);
    return { ...own, against: other, peakBytes: 1024 * process.resourceUsage().maxRSS };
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
