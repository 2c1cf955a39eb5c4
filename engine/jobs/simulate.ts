import { z } from 'zod';
import { scenarioSchema } from '../formats/scenario/schema.js';
import { drawNoise } from '../instrument/noise.js';
import { dimensionsOf } from '../instrument/observation.js';
import { withMapmaker, type Engine } from '../mapmaking/mapmaker.js';
import { randomStream } from '../random.js';
import { add, split, standardDeviation } from '../vectors.js';
import { hitMap } from './coverage.js';
import { observationOf, type Data } from './data.js';
import type { Experiment } from './experiment.js';
import { header, headerShape, packedMapSchema, packMap } from './result.js';

export const simulateResultSchema = z.object({
  ...headerShape('simulate'),
  scenario: scenarioSchema,
  engine: z.string(),
  samples: z.number(),
  sigma: z.number(),
  unit: z.string().optional(),
  /** Standard deviations of the sky, and of the data before noise. */
  skyRms: z.number(),
  todRms: z.number(),
  /** Intensity in the first and the last bin. */
  skyMaps: z.array(z.object({ bin: z.number(), map: packedMapSchema })),
  hits: packedMapSchema,
});
export type SimulateResult = z.infer<typeof simulateResultSchema>;

export interface Simulation extends Data {
  readonly sky: Float64Array;
  readonly result: SimulateResult;
}

/** `d = A s + n` (eq. 2.1), for the scenario's sky, scan and noise. */
export async function simulate(experiment: Experiment, engine: Engine): Promise<Simulation> {
  const { scenario } = experiment;
  const observation = observationOf(experiment);
  const { samples, detectors, bins, stokes } = dimensionsOf(observation);
  const { signal: sky, unit } = experiment.sky();
  const [pure, hits] = await withMapmaker(engine, observation, async (m) => [await m.forward(sky), await m.hits()]);
  const sigma = experiment.sigma();
  const noise = drawNoise({ ...observation.noise, sigma }, samples, detectors, randomStream(scenario.seed, 'noise'));
  const maps = split(sky, stokes * bins);
  const result: SimulateResult = {
    ...header('simulate'),
    scenario,
    engine: engine.name,
    samples,
    sigma,
    unit,
    skyRms: standardDeviation(split(sky, stokes)[0]),
    todRms: standardDeviation(pure),
    skyMaps: [...new Set([0, bins - 1])].map((bin) => ({ bin, map: packMap(scenario.nside, maps[bin]) })),
    hits: packMap(scenario.nside, hitMap(hits, bins)),
  };
  return { observation, tod: add(pure, noise), sky, result };
}
