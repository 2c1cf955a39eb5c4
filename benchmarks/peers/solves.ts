// Time to accuracy, set-up included, with the residuals computed afterwards by the reference engine.
import { fastEngine } from '../../engine/fast/engine.js';
import type { Estimate } from '../../engine/implementation.js';
import { estimateMaps } from '../../engine/mapmaking/estimate.js';
import { withMapmaker } from '../../engine/mapmaking/mapmaker.js';
import { referenceEngine } from '../../engine/mapmaking/reference.js';
import { norm, subtract } from '../../engine/vectors.js';
import { simulate } from '../../jobs/simulate/simulate.js';
import { caseExperiment, type Case } from './cases.js';
import { clocksOf, timeSide, type Timing } from './clocks.js';
import { loadPeer, type PeerName } from './peers.js';

export interface Attempt extends Case {
  /** `fast-plain` is the fast kernel without a preconditioner. */
  readonly solver: 'fast' | 'fast-plain' | Extract<PeerName, `scipy-${string}`>;
}

export interface Solved extends Timing {
  readonly iterations?: number;
  readonly tolerance: number;
  readonly residual: number;
}

export const THREADS = 2;
const MAX_ITERATIONS = 100_000;

/** Every solver is timed once, since the slowest takes minutes. */
export async function runTask({ solver, ...which }: Attempt): Promise<Solved> {
  const experiment = caseExperiment(which);
  const { observation, tod } = await simulate(experiment, fastEngine({ memoryBudget: 0 }));
  const stop = { tolerance: experiment.scenario.solver.tolerance, maxIterations: MAX_ITERATIONS };
  const peer = solver === 'fast' || solver === 'fast-plain' ? undefined : await loadPeer(solver);
  const engine = fastEngine({ threads: THREADS, preconditioner: solver === 'fast' ? 'auto' : 'none' });
  let estimate: Estimate = { maps: new Float64Array() };
  const timing = await timeSide(async () => {
    if (peer?.solve) estimate = await peer.solve({ observation, tod, stop });
    else [estimate] = await withMapmaker(engine, observation, (m) => estimateMaps(m, [tod], stop));
    return peer && clocksOf(peer);
  }, 1).finally(() => peer?.close());

  return withMapmaker(referenceEngine, observation, async (reference) => {
    const [b, [product]] = [await reference.project(tod), await reference.precision([estimate.maps])];
    const residual = norm(subtract(b, product)) / norm(b);
    return { ...timing, iterations: estimate.iterations, tolerance: stop.tolerance, residual };
  });
}

export const solveTask = { module: import.meta.url, runTask };
