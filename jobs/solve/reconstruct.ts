import { beamsOf, dimensionsOf } from '../../engine/instrument/observation.js';
import type { Solution } from '../../engine/mapmaking/conjugate-gradients.js';
import { estimateMaps } from '../../engine/mapmaking/estimate.js';
import { withMapmaker, type Engine, type SolveOptions } from '../../engine/mapmaking/mapmaker.js';
import { packMap } from '../../harness/results/packed-map.js';
import { convergenceOf, header } from '../../harness/results/result.js';
import type { Data } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { experimentColors } from '../colors/basis.js';
import { hitMap, wellSeen } from '../coverage.js';
import { leveled } from '../leveling.js';
import { colorPanels } from './color-panels.js';
import { compareWithTruth, planComparison } from './comparison.js';
import type { SolveResult } from './result.js';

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

export interface ReconstructOptions extends Pick<SolveOptions, 'onIteration' | 'abort'> {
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
  const { samples, bins } = dimensionsOf(data.observation);
  const started = performance.now();
  return withMapmaker(engine, data.observation, async (mapmaker) => {
    const plan = truth === false ? undefined : await planComparison(experiment, data, mapmaker, truth);
    const options = { ...scenario.solver, ...monitor };
    const [estimate, ...others] = await estimateMaps(mapmaker, [data.tod, ...(plan?.tods ?? [])], options);
    const seconds = (performance.now() - started) / 1000;
    const hits = await mapmaker.hits();
    const seen = await wellSeen(mapmaker, data.observation);
    const basis = experimentColors(experiment, samples);
    const hasRim = seen.some((count, i) => count !== hits[i]);
    // A prior has its own say on the monopoles.
    const level = (solution: Solution): Solution =>
      hasRim && options.priorRms === undefined
        ? { ...solution, maps: leveled(solution.maps, beamsOf(data.observation), seen) }
        : solution;
    const [shown, ...compared] = [estimate, ...others].map(level);
    const known = plan && { pure: plan.truth, filtered: compared[0].maps };
    const result: SolveResult = {
      ...header('solve'),
      scenario,
      engine: engine.name,
      ...convergenceOf(estimate),
      seconds,
      samples,
      flaggedSamples: data.observation.noise.weights?.filter((weight) => weight === 0).length ?? 0,
      sigma: experiment.sigma(),
      unit: plan?.unit,
      ...basis,
      hits: packMap(scenario.nside, hitMap(hits, bins)),
      panels: colorPanels(scenario.nside, basis.colors, seen, shown.maps, known),
      comparison: plan && (await compareWithTruth(mapmaker, shown, compared, seen)),
    };
    return { maps: estimate.maps, leveledMaps: shown.maps, hits, seen, result };
  });
}
