import { setImmediate } from 'node:timers/promises';
import { separatesColors } from '../../engine/fast/isotropic-model.js';
import { dimensionsOf } from '../../engine/instrument/observation.js';
import type { Solution } from '../../engine/mapmaking/conjugate-gradients.js';
import {
  withMapmaker,
  type Checkpoint,
  type Engine,
  type Mapmaker,
  type SolveOptions,
} from '../../engine/mapmaking/mapmaker.js';
import { paced } from '../../engine/pacing.js';
import { subtract } from '../../engine/vectors.js';
import { packMap } from '../../harness/results/packed-map.js';
import { convergenceOf, header } from '../../harness/results/result.js';
import type { Data } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { finite } from '../../properties/measurement.js';
import { colorsWork } from '../colors/basis.js';
import { hitMap } from '../coverage.js';
import { statedNoise } from '../error/fit.js';
import { problemOf } from '../error/problem.js';
import { remembered, settle } from '../error/settle.js';
import { leveled } from '../leveling.js';
import { colorPanels, panelNoise } from './color-panels.js';
import { compareWithFiltered, planComparison, testDifference } from './comparison.js';
import type { Fit, SolveResult } from './result.js';

export interface Reconstruction {
  /** The estimate `s-hat`. */
  readonly maps: Float64Array;
  /** The same but for a null vector, which on a partial scan takes out the offset that the rim gives. */
  readonly leveledMaps: Float64Array;
  /** For each bin and pixel, how many peaks fell there. */
  readonly hits: Float64Array;
  /** The same, but zero on the barely seen rim of the scan, where the maps are mostly noise. */
  readonly seen: Float64Array;
  readonly result: SolveResult;
  /** The solve converged, and nothing says that the model is wrong. */
  readonly sound: boolean;
}

export interface ReconstructOptions extends Pick<SolveOptions, 'onIteration' | 'onProgress' | 'abort'> {
  readonly checkpoint?: Checkpoint;
  /** The true sky, or `false` for no comparison. By default the scenario's, if the data are a simulation of it. */
  readonly truth?: Float64Array | false;
}

/** Makes maps from data, and compares them with the true sky where that is known. */
export async function reconstruct(
  experiment: Experiment,
  data: Data,
  engine: Engine,
  { truth, ...monitor }: ReconstructOptions = {},
): Promise<Reconstruction> {
  const { scenario } = experiment;
  const { observation } = data;
  const { samples, bins, rows, stokes } = dimensionsOf(observation);
  const started = performance.now();
  const basis = await paced(colorsWork(experiment, samples), monitor);
  const work = async (mapmaker: Mapmaker): Promise<Reconstruction> => {
    const step = async <T>(status: string, task: () => Promise<T>): Promise<T> => {
      monitor.onProgress?.(status);
      await setImmediate();
      return task();
    };
    const prepare = <T>(status: string, task: () => Promise<T>): Promise<T> =>
      step(status, () => {
        monitor.abort?.throwIfAborted();
        return task();
      });
    const { memory, options } = remembered({ ...scenario.solver, ...monitor });
    const problem = await prepare('Projecting the data', () => problemOf(mapmaker, data, options));
    const { hits, seen } = problem.coverage;
    const unknowns = stokes * seen.filter((count) => count > 0).length;
    const hasPrior = options.priorRms !== undefined;
    const plan =
      truth === false
        ? undefined
        : await prepare('Observing the true sky', () => planComparison(experiment, data, mapmaker, truth));
    const others = plan ? [await mapmaker.project(plan.pure)] : [];
    const noise = statedNoise(scenario, observation);
    const noiseFree = noise === 'none';
    const settled = await settle(problem, {
      ...options,
      colors: basis.colors,
      seed: scenario.seed,
      noise,
      others,
      memory,
    });
    const { solutions, noiseAlone, error, fit, level: noiseLevel } = settled;
    const [estimate] = solutions;
    const seconds = (performance.now() - started) / 1000;
    const isScarce = problem.rows < unknowns && !hasPrior && estimate.stopReason !== 'interrupted';
    const stopReason = isScarce ? 'underdetermined' : estimate.stopReason;
    const misfits = stopReason === 'converged' && !fit.fits && noise !== 'unknown';
    // A prior pulls the maps off the data, and a pipeline's 1/f noise stays in them while it is weighted as white.
    const mayMisfit =
      hasPrior || (data.streams !== undefined && !scenario.noise.statedKnees && !scenario.noise.oneOverF);
    if (misfits) experiment.warn(misfitWarning(fit, options.priorRms));

    const hasRim = seen.some((count, i) => count !== hits[i]);
    // A prior has its own say on the monopoles.
    const level = (solution: Solution): Solution =>
      hasRim && !hasPrior ? { ...solution, maps: leveled(solution.maps, observation, seen) } : solution;
    const [shown, filtered] = await step('Making the color maps', () => Promise.resolve(solutions.map(level)));
    const noiseRms = noiseFree
      ? []
      : panelNoise(
          basis.colors,
          seen,
          noiseAlone.map((draw) => level(draw).maps),
        );
    const panels = colorPanels(
      scenario.nside,
      basis.colors,
      seen,
      shown.maps,
      plan && { pure: plan.truth, filtered: filtered.maps },
    );
    // A prior shrinks the sky too, which only the filtered signal allows for.
    const expected = plan && (hasPrior ? filtered.maps : plan.truth);
    const noiseTest =
      expected && !noiseFree && !monitor.abort?.aborted
        ? await step('Testing the noise', () => testDifference(mapmaker, subtract(estimate.maps, expected), noiseAlone))
        : undefined;
    const stuck = ['max-iterations', 'stagnated'].includes(stopReason) && !settled.settled;
    const measured = stopReason !== 'interrupted';
    const result: SolveResult = {
      ...header('solve'),
      scenario,
      engine: engine.name,
      ...convergenceOf(estimate),
      stopReason,
      solverError: measured ? finite(error.value) : undefined,
      solverErrorBounds: measured ? [finite(error.bounds[0]), finite(error.bounds[1])] : undefined,
      solverErrorHistory: settled.errorHistory.slice(0, measured ? undefined : -1),
      noiseLevel,
      inseparable: (stuck && !hasPrior && !separatesColors(observation)) || undefined,
      fit:
        fit.degreesOfFreedom > 0 && (noise !== 'unknown' || fit.fits)
          ? { chiSquared: fit.chiSquared, degreesOfFreedom: fit.degreesOfFreedom, fits: fit.fits }
          : undefined,
      seconds,
      samples,
      flaggedSamples: rows - problem.rows,
      sigma: experiment.sigma(),
      unit: plan?.unit,
      ...basis,
      hits: packMap(scenario.nside, hitMap(hits, bins)),
      panels: panels.map((panel, i) => (noiseFree ? panel : { ...panel, noiseRms: noiseLevel * noiseRms[i] })),
      comparison: plan && { ...compareWithFiltered(shown, filtered, seen), noiseTest },
    };
    return {
      maps: estimate.maps,
      leveledMaps: shown.maps,
      hits,
      seen,
      result,
      sound: stopReason === 'converged' && (!misfits || mayMisfit),
    };
  };
  return withMapmaker(engine, observation, work, monitor);
}

function misfitWarning({ chiSquared, degreesOfFreedom }: Fit, priorRms?: number): string {
  return (
    `The maps do not fit the data: chi-squared is ${Number((chiSquared / degreesOfFreedom).toPrecision(3))} for each degree of freedom. ` +
    `Check the noise level, the pointing's conventions, the beam and nside${priorRms ? ', and that the prior is not too tight' : ''}.`
  );
}
