// The solves of one simulation. A candidate's residuals are measured by our engine, not taken on trust.
import { InputError } from '../../../engine/errors.js';
import { fastEngine } from '../../../engine/fast/engine.js';
import type { Estimate } from '../../../engine/implementation.js';
import type { Observation } from '../../../engine/instrument/observation.js';
import type { ColorBasis } from '../../../engine/mapmaking/colors.js';
import type { Solution } from '../../../engine/mapmaking/conjugate-gradients.js';
import { estimateMaps } from '../../../engine/mapmaking/estimate.js';
import { colorDegree } from '../../../engine/mapmaking/harmonic-blocks.js';
import { withMapmaker, type Mapmaker } from '../../../engine/mapmaking/mapmaker.js';
import { drawNoise } from '../../../engine/mapmaking/weighting.js';
import { paced } from '../../../engine/pacing.js';
import { randomStream } from '../../../engine/random.js';
import { sampledSky } from '../../../engine/sky/sampling.js';
import { norm, subtract } from '../../../engine/vectors.js';
import { observationOf } from '../../../harness/scenario/data.js';
import { experimentOf, type Experiment } from '../../../harness/scenario/experiment.js';
import type { Scenario } from '../../../harness/scenario/schema/scenario.js';
import { inTurn } from '../../in-turn.js';
import type { SolveSummary } from '../result.js';
import { beamOf, type Tools } from './tools.js';

export interface Run {
  readonly label: string;
  readonly scenario: Scenario;
  /**
   * `plain` is conjugate gradients with no preconditioner, as in the paper. `settled` goes on until the maps settle, as
   * `polymap solve` does. The protocol has no such rule, so those solves are always our engine's.
   */
  readonly method: 'plain' | 'preconditioned' | 'settled';
  /** Gives the highest peak of each bin a weight of 1. Otherwise the weights of a bin sum to 1. */
  readonly unitPeak?: boolean;
}

export interface Solved extends Omit<SolveSummary, 'label'> {
  readonly maps: Float64Array;
}

/** With the isotropic colors. */
export interface Solver extends ColorBasis {
  readonly experiment: Experiment;
  readonly observation: Observation;
  readonly mapmaker: Mapmaker;
  /** Realization `index` of the white noise. */
  readonly noise: (index: number) => Float64Array;
  readonly solve: (tods: readonly Float64Array[]) => Promise<Solved[]>;
  /** Measures the residual of maps made elsewhere. */
  readonly assess: (estimate: Estimate, tod: Float64Array) => Promise<Solved>;
}

/** A candidate may stop on its running residual, which drifts a little from the true one. */
const RESIDUAL_SLACK = 2;

export async function withSolver<T>(run: Run, tools: Tools, work: (solver: Solver) => Promise<T>): Promise<T> {
  const { scenario, method, unitPeak } = run;
  const { nside, band, antenna, solver: stop, seed } = scenario;
  if (antenna.kind !== 'great-circle' && !('envelope' in antenna))
    throw new InputError("A reproduction needs one of the paper's antenna patterns.");
  const peaks = (await beamOf(tools, antenna, band, nside)).map((inBin) => {
    const unit = unitPeak ? Math.max(...inBin.map(({ weight }) => weight)) : 1;
    return inBin.map((peak) => ({ ...peak, weight: peak.weight / unit }));
  });
  const loaded = { scenario: { ...scenario, antenna: { kind: 'peaks' as const, peaks } }, folder: '.' };
  const experiment = experimentOf(loaded, () => undefined);
  const observation = {
    ...observationOf(experiment),
    ...(scenario.interpolation && { interpolation: scenario.interpolation }),
  };
  const [samples, sigma] = [experiment.samples(), experiment.sigma()];
  const basis = await tools.colors({ beam: peaks, samples, sigma, lmax: colorDegree(nside) });
  const { candidate, threads, onIteration } = tools;

  return withMapmaker(
    fastEngine({ threads, preconditioner: method === 'plain' ? 'none' : 'auto' }),
    observation,
    (mapmaker) => {
      async function assess({ maps, iterations }: Estimate, tod: Float64Array): Promise<Solved> {
        const b = await mapmaker.project(tod);
        const [product] = await mapmaker.precision([maps]);
        const residual = Math.min(norm(subtract(b, product)) / (norm(b) || 1), Number.MAX_VALUE);
        return {
          maps,
          iterations: iterations ?? null,
          residual,
          converged: residual <= RESIDUAL_SLACK * stop.tolerance,
        };
      }
      async function solve(tods: readonly Float64Array[]): Promise<Solved[]> {
        const { solve: one, solveMany: many } = candidate ?? {};
        if (many) return inTurn(await many({ observation, tods, stop }), (estimate, i) => assess(estimate, tods[i]));
        if (one) return inTurn(tods, async (tod) => assess(await one({ observation, tod, stop }), tod));
        return (await estimateMaps(mapmaker, tods, { ...stop, onIteration })).map(solvedOf);
      }
      const noise = (index: number): Float64Array =>
        drawNoise({ ...observation, noise: { sigma } }, randomStream(seed, 'noise', index));
      return work({ experiment, observation, mapmaker, ...basis, noise, solve, assess });
    },
  );
}

/** The data of the sky without noise, in its finer pixels if it has any. */
export function observed({ experiment, observation, mapmaker }: Solver): Promise<Float64Array> {
  const { signal, fine } = experiment.sky();
  return fine ? paced(sampledSky(observation, fine)) : mapmaker.forward(signal);
}

export function solvedOf({ maps, iterations, residual, stopReason }: Solution): Solved {
  return { maps, iterations, residual, converged: stopReason === 'converged' };
}

export function summaryOf(label: string, { iterations, residual, converged, solverError }: Solved): SolveSummary {
  return { label, iterations, residual, converged, solverError };
}
