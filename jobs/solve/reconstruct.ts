import { setImmediate } from 'node:timers/promises';
import { separatesColors } from '../../engine/fast/isotropic-model.js';
import { beamsOf, dimensionsOf } from '../../engine/instrument/observation.js';
import type { Solution } from '../../engine/mapmaking/conjugate-gradients.js';
import { withMapmaker, type Engine, type Mapmaker, type SolveOptions } from '../../engine/mapmaking/mapmaker.js';
import { paced } from '../../engine/pacing.js';
import { subtract } from '../../engine/vectors.js';
import { packMap } from '../../harness/results/packed-map.js';
import { convergenceOf, header, SETTLED_ERROR } from '../../harness/results/result.js';
import type { Data } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { colorsWork } from '../colors/basis.js';
import { hitMap, wellSeen } from '../coverage.js';
import { leveled } from '../leveling.js';
import { colorPanels, panelNoise } from './color-panels.js';
import { compareWithFiltered, planComparison, testDifference } from './comparison.js';
import type { Fit, SolveResult } from './result.js';
import { solveSettled, untilRounding } from './settle.js';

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
}

export interface ReconstructOptions extends Pick<SolveOptions, 'onIteration' | 'onProgress' | 'abort' | 'checkpoint'> {
  /** The true sky, or `false` for no comparison. By default the scenario's, if the data are a simulation of it. */
  readonly truth?: Float64Array | false;
}

/** Under this many data values one draw says too little of the noise, and more cost nothing. */
const FEW_DATA = 2000;

/** Makes maps from data, and compares them with the true sky where that is known. */
export async function reconstruct(
  experiment: Experiment,
  data: Data,
  engine: Engine,
  { truth, ...monitor }: ReconstructOptions = {},
): Promise<Reconstruction> {
  const { scenario } = experiment;
  const { observation, tod } = data;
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
    const hits = await prepare('Counting the hits', mapmaker.hits);
    const seen = await prepare('Finding the well-seen pixels', () => wellSeen(mapmaker, observation));
    const flaggedSamples = observation.noise.weights?.filter((weight) => weight === 0).length ?? 0;
    const unknowns = stokes * seen.filter((count) => count > 0).length;
    if (rows - flaggedSamples < unknowns && scenario.solver.priorRms === undefined)
      experiment.warn(scarcityWarning(rows - flaggedSamples, unknowns));
    const plan =
      truth === false
        ? undefined
        : await prepare('Observing the true sky', () => planComparison(experiment, data, mapmaker, truth));
    const rightSides = [];
    for (const own of plan ? [tod, plan.pure] : [tod])
      rightSides.push(await prepare('Projecting the data', () => mapmaker.project(own)));
    const noiseFree = experiment.sigma() === 0;
    const draws = rows < FEW_DATA ? 8 : plan ? 2 : 1;
    // The iteration can rest for long before it reaches nearly null colors. Then only rounding shows that it is done.
    const inseparable = scenario.solver.priorRms === undefined && !separatesColors(observation);
    const options = {
      enough: inseparable ? untilRounding : undefined,
      ...scenario.solver,
      ...monitor,
      colors: basis.colors,
      seen,
      seed: scenario.seed,
      draws,
      tod,
      noiseFree,
    };
    const { solutions, noise, noiseLevel, fit } = await solveSettled(mapmaker, observation, rightSides, options);
    const [estimate] = solutions;
    const seconds = (performance.now() - started) / 1000;
    if (estimate.stopReason === 'converged' && fit?.fits === false)
      experiment.warn(misfitWarning(fit, options.priorRms));

    const hasRim = seen.some((count, i) => count !== hits[i]);
    // A prior has its own say on the monopoles.
    const level = (solution: Solution): Solution =>
      hasRim && options.priorRms === undefined
        ? { ...solution, maps: leveled(solution.maps, beamsOf(observation), seen) }
        : solution;
    const [shown, filtered] = await step('Making the color maps', () => Promise.resolve(solutions.map(level)));
    const noiseRms = noiseFree
      ? []
      : panelNoise(
          basis.colors,
          seen,
          noise.map((draw) => level(draw).maps),
        );
    const panels = colorPanels(
      scenario.nside,
      basis.colors,
      seen,
      shown.maps,
      plan && { pure: plan.truth, filtered: filtered.maps },
    );
    // A prior shrinks the sky too, which only the filtered signal allows for.
    const expected = plan && (options.priorRms === undefined ? plan.truth : filtered.maps);
    const noiseTest =
      expected && !noiseFree && !monitor.abort?.aborted
        ? await step('Testing the noise', () => testDifference(mapmaker, subtract(estimate.maps, expected), noise))
        : undefined;
    const { stopReason, error } = estimate;
    const stuck =
      inseparable && (stopReason === 'max-iterations' || (stopReason === 'stagnated' && error > SETTLED_ERROR));
    const result: SolveResult = {
      ...header('solve'),
      scenario,
      engine: engine.name,
      ...convergenceOf(estimate),
      solverError: Number.isFinite(error) && !stuck ? error : undefined,
      solverErrorHistory: inseparable ? [] : estimate.errorHistory.map((pair) => [...pair]),
      noiseLevel,
      inseparable: stuck || undefined,
      fit,
      seconds,
      samples,
      flaggedSamples,
      sigma: experiment.sigma(),
      unit: plan?.unit,
      ...basis,
      hits: packMap(scenario.nside, hitMap(hits, bins)),
      panels: panels.map((panel, i) => (noiseFree ? panel : { ...panel, noiseRms: noiseLevel * noiseRms[i] })),
      comparison: plan && { ...compareWithFiltered(shown, filtered, seen), noiseTest },
    };
    return { maps: estimate.maps, leveledMaps: shown.maps, hits, seen, result };
  };
  return withMapmaker(engine, observation, work, monitor);
}

function scarcityWarning(data: number, unknowns: number): string {
  return (
    `The data do not determine the maps: ${data} values stand against ${unknowns} unknowns in the well-seen pixels alone. ` +
    'Many other maps fit as well. Use more samples, a lower nside, fewer bins or --wiener.'
  );
}

function misfitWarning({ chiSquared, degreesOfFreedom }: Fit, priorRms?: number): string {
  return (
    `The maps do not fit the data: chi-squared is ${Number((chiSquared / degreesOfFreedom).toPrecision(3))} for each degree of freedom. ` +
    `Check the noise level, the pointing's conventions, the beam and nside${priorRms ? ', and that the prior is not too tight' : ''}.`
  );
}
