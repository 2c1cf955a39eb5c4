import type { BinMatrix } from '../../engine/mapmaking/colors.js';
import { estimateMaps } from '../../engine/mapmaking/estimate.js';
import { colorDegree } from '../../engine/mapmaking/harmonic-blocks.js';
import { withMapmaker, type Engine, type SolveOptions } from '../../engine/mapmaking/mapmaker.js';
import { drawNoise } from '../../engine/mapmaking/weighting.js';
import { randomStream } from '../../engine/random.js';
import { range, rootMeanSquare } from '../../engine/vectors.js';
import { header } from '../../harness/results/result.js';
import { observationOf } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { seenColorMaps, wellSeen } from '../coverage.js';
import { leveled } from '../leveling.js';
import { experimentColors } from './basis.js';
import { forecast, type ForecastOptions } from './forecast.js';
import type { ColorsResult } from './result.js';

export function describeColors(experiment: Experiment, options: ForecastOptions = {}): ColorsResult {
  const { scenario } = experiment;
  const basis = experimentColors(experiment);
  return {
    ...header('colors'),
    scenario,
    ...basis,
    samples: experiment.samples(),
    sigma: experiment.sigma() || 1,
    lmax: colorDegree(scenario.nside),
    forecast: forecast(experiment, basis.colors, options),
  };
}

/** The fast engine is quickest with this many solves at once. */
const BATCH = 16;

/** The result, with the noise of each color also measured: by solving pure noise on the actual scan, `count` times. */
export async function withSimulatedNoise(
  result: ColorsResult,
  experiment: Experiment,
  engine: Engine,
  count: number,
  monitor: Pick<SolveOptions, 'onIteration' | 'abort'> = {},
): Promise<ColorsResult> {
  const { solver, seed } = experiment.scenario;
  const observation = observationOf(experiment);
  const draw = (i: number): Float64Array => drawNoise(observation, randomStream(seed, 'forecast', i));
  const levels: BinMatrix = [];
  let converged = true;
  await withMapmaker(engine, observation, async (mapmaker) => {
    const seen = await wellSeen(mapmaker, observation);
    for (let first = 0; first < count && !monitor.abort?.aborted; first += BATCH) {
      const tods = range(Math.min(BATCH, count - first)).map((i) => draw(first + i));
      for (const { maps, stopReason } of await estimateMaps(mapmaker, tods, { ...solver, ...monitor })) {
        converged &&= stopReason === 'converged';
        if (stopReason === 'interrupted') continue;
        levels.push(
          seenColorMaps(result.colors, solver.priorRms ? maps : leveled(maps, observation, seen), seen)[0].map((map) =>
            rootMeanSquare(map.filter(Number.isFinite)),
          ),
        );
      }
    }
  });
  if (levels.length === 0) return result;
  const colors = result.forecast.colors.map((channel, i) => ({
    ...channel,
    simulatedRms: rootMeanSquare(levels.map((row) => row[i])),
  }));
  return { ...result, forecast: { ...result.forecast, colors }, simulations: { count: levels.length, converged } };
}
