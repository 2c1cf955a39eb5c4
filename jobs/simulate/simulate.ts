import { dimensionsOf } from '../../engine/instrument/observation.js';
import { withMapmaker, type Engine } from '../../engine/mapmaking/mapmaker.js';
import { drawNoise } from '../../engine/mapmaking/weighting.js';
import type { Monitor } from '../../engine/pacing.js';
import { randomStream } from '../../engine/random.js';
import { add, split, standardDeviation } from '../../engine/vectors.js';
import { packMap } from '../../harness/results/packed-map.js';
import { header } from '../../harness/results/result.js';
import { observationOf, type Data } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { hitMap } from '../coverage.js';
import type { SimulateResult } from './result.js';

export interface Simulation extends Data {
  readonly sky: Float64Array;
  readonly result: SimulateResult;
}

/** `d = A s + n` (eq. 2.1), for the scenario's sky, scan and noise. */
export async function simulate(experiment: Experiment, engine: Engine, monitor?: Monitor): Promise<Simulation> {
  const { scenario } = experiment;
  const observation = observationOf(experiment);
  const { samples, bins, stokes } = dimensionsOf(observation);
  const { signal: sky, unit, frame = experiment.frame() } = experiment.sky();
  const [pure, hits] = await withMapmaker(
    engine,
    observation,
    async (m) => [await m.forward(sky), await m.tally('hits')],
    monitor,
  );
  const sigma = experiment.sigma();
  const noise = drawNoise(
    { ...observation, noise: { ...observation.noise, sigma } },
    randomStream(scenario.seed, 'noise'),
  );
  const maps = split(sky, stokes * bins);
  const result: SimulateResult = {
    ...header('simulate'),
    scenario,
    engine: engine.name,
    samples,
    sigma,
    unit,
    frame,
    skyRms: standardDeviation(split(sky, stokes)[0]),
    todRms: standardDeviation(pure),
    skyMaps: [...new Set([0, bins - 1])].map((bin) => ({ bin, map: packMap(scenario.nside, maps[bin]) })),
    hits: packMap(scenario.nside, hitMap(hits, bins)),
  };
  return { observation, tod: add(pure, noise), sky, result };
}
