// Engines and candidates, as the things that a benchmark times.
import type { Estimate } from '../../engine/implementation.js';
import type { Observation } from '../../engine/instrument/observation.js';
import type { Solution, StopRule } from '../../engine/mapmaking/conjugate-gradients.js';
import { estimateMaps } from '../../engine/mapmaking/estimate.js';
import { withMapmaker, type Engine, type Mapmaker } from '../../engine/mapmaking/mapmaker.js';
import { referenceEngine } from '../../engine/mapmaking/reference.js';
import type { Candidate } from '../../harness/candidates/load.js';
import { inTurn } from '../in-turn.js';
import { clocked, queuedBelow, type Timed } from './clock.js';
import { ownPeakMemory } from './machine.js';
import type { Problem } from './problem.js';

export type Solved = Estimate & Partial<Pick<Solution, 'operatorCalls' | 'stopReason'>>;

/** A phase is missing where a candidate lacks the operations for it. */
export interface Contender {
  readonly setup?: (stop: StopRule) => Promise<Timed<unknown>>;
  /** `A^T A s` for each sky, with `N^-1` between the two if it is `weighted`. */
  readonly operator?: () => Promise<Timed<Float64Array[]>>;
  readonly weighted: boolean;
  readonly solve?: (stop: StopRule) => Promise<Timed<readonly Solved[]>>;
  /** Only then is it known that a wait for a core was not spent computing on another. Ask after a call. */
  readonly tellsCpuTime: () => boolean;
  readonly peakMemoryBytes: () => number | undefined;
  readonly close: () => Promise<void>;
}

/** How a candidate is told the number of threads. */
const THREAD_VARIABLES = ['OMP_NUM_THREADS', 'OPENBLAS_NUM_THREADS', 'MKL_NUM_THREADS', 'NUMBA_NUM_THREADS'];

/** Starts an implementation. What comes back sets it a problem; closing any of its contenders ends a candidate. */
export async function start(implementation: string, threads: number): Promise<(problem: Problem) => Contender> {
  if (implementation === 'reference') return (problem) => engineContender(referenceEngine, problem);
  if (implementation === 'fast') {
    const { fastEngine } = await import('../../engine/fast/engine.js');
    return (problem) => engineContender(fastEngine({ threads }), problem);
  }
  const { loadCandidate } = await import('../../harness/candidates/load.js');
  const env = Object.fromEntries(THREAD_VARIABLES.map((name) => [name, String(threads)]));
  // The parent holds the clock, and a restart would be timed as a first call.
  const candidate = await loadCandidate(implementation, { env, callTimeoutSeconds: 86_400, maxRestarts: 0 });
  return (problem) => candidateContender(candidate, problem);
}

function engineContender(engine: Engine, { observation, priorRms, skies, tods }: Problem): Contender {
  let prepared: Mapmaker | undefined;
  return {
    // A solve with no right sides builds the preconditioner, and nothing else.
    setup: (stop) =>
      clocked(() => withMapmaker(engine, observation, (mapmaker) => mapmaker.solve([], { ...stop, priorRms }))),
    weighted: true,
    tellsCpuTime: () => true,
    async operator() {
      const mapmaker = (prepared ??= await engine.prepare(observation));
      return clocked(() => mapmaker.precision(skies));
    },
    solve: (stop) =>
      clocked(() =>
        withMapmaker(engine, observation, (mapmaker) => estimateMaps(mapmaker, tods, { ...stop, priorRms })),
      ),
    peakMemoryBytes: ownPeakMemory,
    close: async () => prepared?.close(),
  };
}

function candidateContender(candidate: Candidate, { observation, priorRms, skies, tods }: Problem): Contender {
  const { forward, adjoint, solve, solveMany } = candidate;
  type Call = <T>(reply: Promise<T>) => Promise<T>;

  /** Adds up the times of the calls that `work` makes. */
  async function timed<T>(work: (call: Call) => Promise<T>): Promise<Timed<T>> {
    const total = { seconds: 0, wall: 0, cpu: 0, told: 0, reported: true };
    const before = queuedBelow();
    const value = await work(async (pending) => {
      const reply = await pending;
      const { wallSeconds, computeSeconds = 0, cpuSeconds = 0, queuedSeconds = NaN } = candidate.lastCall();
      const credible = computeSeconds > 0 && computeSeconds <= wallSeconds;
      total.seconds += credible ? computeSeconds : wallSeconds;
      total.wall += wallSeconds;
      total.cpu += cpuSeconds;
      total.told += queuedSeconds;
      total.reported &&= credible;
      return reply;
    });
    const { seconds, wall, cpu, told, reported } = total;
    const after = queuedBelow();
    const seen = before === undefined || after === undefined ? undefined : after - before;
    // Its own word is exact if it did the work itself, and not in a child. What is seen from here has waits that fell in
    // the protocol's time too. Neither can exceed the time that it spent off the core.
    const waited = reported && 2 * cpu > seconds - told ? told : seen;
    const queued = waited && Math.max(0, Math.min(waited, cpu > 0 ? seconds - cpu : (waited * seconds) / wall));
    return { value, seconds, queued, protocolSeconds: reported ? wall - seconds : undefined };
  }

  let solves = 0;
  /** One angle moves in its last digits each time, so that a candidate cannot leave its set-up to a cache. */
  const unseen = (): Observation => ({
    ...observation,
    pointing: observation.pointing.with(2, observation.pointing[2] + ++solves * 1e-15),
  });
  const solveAll = (stop: StopRule): Promise<Timed<readonly Solved[]>> =>
    timed(async (call) => {
      const request = { observation: unseen(), stop };
      if (solve && (tods.length === 1 || !solveMany))
        return inTurn(tods, (tod) => call(solve({ ...request, tod, priorRms })));
      return solveMany ? call(solveMany({ ...request, tods })) : [];
    });
  return {
    ...((solve ?? solveMany) && { solve: solveAll, setup: (stop) => solveAll({ ...stop, maxIterations: 1 }) }),
    ...(forward &&
      adjoint && {
        operator: () =>
          timed((call) =>
            inTurn(skies, async (signal) =>
              call(adjoint({ observation, tod: await call(forward({ observation, signal })) })),
            ),
          ),
      }),
    weighted: false,
    tellsCpuTime: () => Boolean(candidate.lastCall().cpuSeconds),
    peakMemoryBytes: () => candidate.lastCall().peakMemoryBytes,
    close: candidate.close,
  };
}
