import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import type { Engine } from '../../engine/mapmaking/mapmaker.js';
import { drawNoise } from '../../engine/mapmaking/weighting.js';
import { acrossMaps } from '../../engine/mapmaking/operator.js';
import { meanLessCenter } from '../../engine/mapmaking/pixel-means.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { runsOf } from '../../engine/instrument/baselines.js';
import type { Monitor } from '../../engine/pacing.js';
import { randomStream } from '../../engine/random.js';
import { add, split, standardDeviation } from '../../engine/vectors.js';
import { packMap } from '../../harness/results/packed-map.js';
import { header } from '../../harness/results/result.js';
import { observationOf, type Data } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { externalWeights } from '../../harness/scenario/external-maps.js';
import { hitMap } from '../coverage.js';
import { baselinesOf } from '../model/baselines.js';
import { observeSky, skyAt } from './observe.js';
import type { SimulateResult } from './result.js';

export interface Simulation extends Data {
  readonly sky: Float64Array;
  /** With baselines, the offset that was added to each run. */
  readonly offsets?: Float64Array;
  readonly result: SimulateResult;
}

/** `d = A s + n` (eq. 2.1), for the scenario's sky, scan and noise. */
export async function simulate(experiment: Experiment, engine: Engine, monitor?: Monitor): Promise<Simulation> {
  const { scenario } = experiment;
  const observation = observationOf(experiment);
  const { samples, bins, stokes } = dimensionsOf(observation);
  const sigma = experiment.sigma();
  const noise = drawNoise(
    { ...observation, noise: { ...observation.noise, sigma } },
    randomStream(scenario.seed, 'noise'),
  );
  const offsets = addOffsets(experiment, observation, noise);
  const { signal: sky, unit, frame = experiment.frame() } = experiment.sky();
  const outside = scenario.externalMaps && simulatedOutside(experiment, { unit, frame });
  const { pure, hits } = await observeSky(experiment, observation, experiment.sky(), engine, monitor);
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
    hits: packMap(scenario.nside, hitMap(hits, 1)),
  };
  return { observation, tod: add(pure, noise), outside, sky, offsets, result };
}

/** Adds a random offset to each free run of `noise`. Noise that drifts by itself needs none. */
function addOffsets(experiment: Experiment, observation: Observation, noise: Float64Array): Float64Array | undefined {
  const { scenario } = experiment;
  const baselines = baselinesOf(scenario, { observation });
  if (!baselines) return undefined;
  const rms = scenario.baselines?.simulatedRms ?? (scenario.noise.oneOverF ? 0 : experiment.sigma());
  const runs = runsOf(baselines, noise.length, observation.noise.weights);
  const offsets = randomStream(scenario.seed, 'offsets')
    .normals(runs.length)
    .map((value, i) => (runs[i].terms > 0 ? rms * value : 0));
  runs.forEach(({ start, length }, i) => {
    for (let row = start; row < start + length; row++) noise[row] += offsets[i];
  });
  return offsets;
}

/** The external maps that the scenario names no file for. */
function simulatedOutside(experiment: Experiment, stated: Pick<Data, 'unit' | 'frame'>): Data['outside'] {
  const { externalMaps = [], seed } = experiment.scenario;
  const weights = externalWeights(experiment, stated);
  return externalMaps.map(({ file, frequencyGHz }, i) => {
    if (file !== undefined || frequencyGHz === undefined) return undefined;
    const noise = randomStream(seed, 'external', i).normals(weights[i].length);
    const level = Math.sign(experiment.sigma());
    return meansAt(experiment, frequencyGHz, weights[i]).map((value, row) =>
      weights[i][row] > 0 ? value + (level * noise[row]) / Math.sqrt(weights[i][row]) : NaN,
    );
  });
}

/** A sky with no finer pixels is what the interpolation makes of it, for other experiments as for the instrument. */
function meansAt(experiment: Experiment, frequencyGHz: number, known: Float64Array): Float64Array {
  const [{ nside, band, polarization, interpolation = 'nearest' }, sky] = [experiment.scenario, experiment.sky()];
  const values = skyAt(experiment, sky, frequencyGHz);
  if (sky.fine || interpolation === 'nearest') return values;
  const gray = acrossMaps([Array<number>(band.bins).fill(1 / band.bins)], polarization ? 3 : 1, pixelCount(nside));
  return add(
    values,
    meanLessCenter(nside, known).apply(interpolation === 'bilinear' ? values : gray.apply(sky.signal)),
  );
}
