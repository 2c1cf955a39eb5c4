// Time to accuracy, set-up included, with the residuals computed afterwards by the reference engine.
import { fastEngine } from '../../engine/fast/engine.js';
import { drawNoise } from '../../engine/instrument/noise.js';
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import type { Estimate } from '../../engine/implementation.js';
import { colorMaps } from '../../engine/mapmaking/colors.js';
import type { StopRule } from '../../engine/mapmaking/conjugate-gradients.js';
import { estimateMaps } from '../../engine/mapmaking/estimate.js';
import { colorDegree, isotropicColors } from '../../engine/mapmaking/harmonic-blocks.js';
import { withMapmaker, type Mapmaker } from '../../engine/mapmaking/mapmaker.js';
import { referenceEngine } from '../../engine/mapmaking/reference.js';
import { randomStream } from '../../engine/random.js';
import { add, norm, range, subtract, sum } from '../../engine/vectors.js';
import { caseData, type Case } from './cases.js';
import { loadPeer, type PeerName } from './peers.js';
import { stopwatch, timesOf, type Timing } from './timing.js';

export interface Attempt {
  /** `fast-plain` is the fast kernel without a preconditioner. */
  readonly solver: 'fast' | 'fast-plain' | PeerName;
  readonly repeats?: number;
  /** Right sides: the data, and copies with further noise. */
  readonly sides?: number;
  /** Stops it after this many times the first attempt's time, both wall and CPU. */
  readonly cap?: number;
}

export interface Solved extends Attempt, Timing {
  readonly iterations: number;
  readonly tolerance: number;
  /** By the reference: the larger of the first and the last right side's. */
  readonly residual: number;
  readonly regions: Region[];
}

/**
 * The best color, where the coverage is at least this share of the most. Both figures are an rms over that of the true
 * sky. Means are left out, since on part of the sky the rim's noise decides the monopole colors.
 */
interface Region {
  readonly coverage: number;
  /** From the first attempt. */
  readonly difference: number;
  /** From the true sky. */
  readonly error: number;
}

/** On the half sky, the first reaches out to the last boresights. */
const COVERAGES = [0.5, 0.9];

export const THREADS = 2;
const MAX_ITERATIONS = 100_000;
const NO_LIMIT: Timing = { seconds: Infinity, cpuSeconds: Infinity };

type Run = Timing & { readonly estimates: readonly Estimate[] };

export async function runTask({ attempts, ...which }: Case & { attempts: readonly Attempt[] }): Promise<Solved[]> {
  const { observation, tod, sky, tolerance } = await caseData(which);
  const stop = { tolerance, maxIterations: MAX_ITERATIONS };
  const dataOf = (side: number): Float64Array =>
    side === 0 ? tod : add(tod, drawNoise(observation.noise, tod.length, 1, randomStream(side, 'peers')));
  const runs: Run[] = [];
  for (const attempt of attempts) {
    const { solver, sides = 1, cap } = attempt;
    if (solver === 'fast' || solver === 'fast-plain') {
      const limit =
        cap === undefined ? NO_LIMIT : { seconds: cap * runs[0].seconds, cpuSeconds: cap * runs[0].cpuSeconds };
      runs.push(await solveFast(attempt, observation, range(sides).map(dataOf), stop, limit));
    } else runs.push(await solvePeer(solver, observation, tod, stop));
  }

  return withMapmaker(referenceEngine, observation, async (reference) => {
    const covered = await coveredColor(reference, observation);
    const distance = (a: Float64Array, b: Float64Array, coverage: number): number =>
      norm(covered(subtract(a, b), coverage)) / norm(covered(sky, coverage));
    const solved: Solved[] = [];
    for (const [i, { estimates, ...timing }] of runs.entries()) {
      let residual = 0;
      for (const side of new Set([0, estimates.length - 1])) {
        const b = await reference.project(dataOf(side));
        const [product] = await reference.precision([estimates[side].maps]);
        residual = Math.max(residual, norm(subtract(b, product)) / norm(b));
      }
      const iterations = Math.max(...estimates.map((estimate) => estimate.iterations ?? 0));
      const regions = COVERAGES.map((coverage) => ({
        coverage,
        difference: distance(estimates[0].maps, runs[0].estimates[0].maps, coverage),
        error: distance(estimates[0].maps, sky, coverage),
      }));
      solved.push({ ...attempts[i], ...timing, iterations, tolerance, residual, regions });
    }
    return solved;
  });
}

async function solveFast(
  { solver, repeats = 1 }: Attempt,
  observation: Observation,
  data: readonly Float64Array[],
  stop: StopRule,
  limit: Timing,
): Promise<Run> {
  const engine = fastEngine({ threads: THREADS, preconditioner: solver === 'fast' ? 'auto' : 'none' });
  let estimates: Estimate[] = [];
  const solve = async (): Promise<void> => {
    const [elapsed, cap] = [stopwatch(), new AbortController()];
    const onIteration = (): void => {
      const { seconds, cpuSeconds } = elapsed();
      if (seconds >= limit.seconds && cpuSeconds >= limit.cpuSeconds) cap.abort();
    };
    const options = { ...stop, onIteration, abort: cap.signal };
    estimates = await withMapmaker(engine, observation, (m) => estimateMaps(m, data, options));
  };
  const [timing] = await timesOf([solve], repeats);
  return { ...timing, estimates };
}

/** The peer's own clock, which leaves out starting Python and sending the data. */
async function solvePeer(name: PeerName, observation: Observation, tod: Float64Array, stop: StopRule): Promise<Run> {
  const peer = await loadPeer(name);
  try {
    const estimate = await peer.solve?.({ observation, tod, stop });
    if (!estimate) throw new Error(`${name} cannot solve.`);
    const { computeSeconds = NaN, cpuSeconds = NaN } = peer.lastCall();
    return { seconds: computeSeconds, cpuSeconds, estimates: [estimate] };
  } finally {
    await peer.close();
  }
}

async function coveredColor(
  reference: Mapmaker,
  observation: Observation,
): Promise<(maps: Float64Array, share: number) => Float64Array> {
  const { beam, nside } = observation;
  const { samples } = dimensionsOf(observation);
  const best = isotropicColors({ beam, samples, sigma: 1, lmax: colorDegree(nside) }).colors.slice(0, 1);
  const coverage = colorMaps(best, await reference.adjoint(new Float64Array(samples).fill(1)));
  const most = coverage.reduce((a, b) => Math.max(a, b));
  return (maps, share) => {
    const values = colorMaps(best, maps).filter((_, pixel) => coverage[pixel] >= share * most);
    const mean = sum(values) / values.length;
    return values.map((value) => value - mean);
  };
}

export const solveTask = { module: import.meta.url, runTask };
