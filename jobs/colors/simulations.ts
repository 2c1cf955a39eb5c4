// The noise and the leak that `colors` forecasts, measured instead: on the actual scan, with the model that `solve` uses.
import { binMatrix } from '../../engine/mapmaking/colors.js';
import { withMapmaker, type Engine, type SolveOptions } from '../../engine/mapmaking/mapmaker.js';
import { normalEquations } from '../../engine/mapmaking/normal-equations.js';
import { outsideSystem } from '../../engine/mapmaking/outside.js';
import { pixelMeans } from '../../engine/mapmaking/pixel-means.js';
import { randomStream } from '../../engine/random.js';
import { add, chunks, range, rootMeanSquare, subtract } from '../../engine/vectors.js';
import { observationOf } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { seenColorMaps, wellSeen } from '../coverage.js';
import { leveled } from '../leveling.js';
import { nearestMaps } from '../model/targets.js';
import { observeSky } from '../simulate/observe.js';
import { plannedModel } from './planned-model.js';
import type { Channel, ColorsResult } from './result.js';

interface Side {
  readonly b: () => Promise<Float64Array>;
  readonly found: (maps: Float64Array) => void;
}

/** The fast engine is quickest with this many solves at once. */
const BATCH = 16;

/** Solves pure noise `count` times, and once what a smooth sky does within its pixels, if `sky.nside` gives one. */
export async function withSimulations(
  result: ColorsResult,
  experiment: Experiment,
  engine: Engine,
  count: number,
  monitor: Pick<SolveOptions, 'onIteration' | 'abort'> = {},
): Promise<ColorsResult> {
  const [{ nside, solver, seed, solveFor }, sky] = [experiment.scenario, experiment.sky()];
  const recorded = observationOf(experiment);
  const { data, targets } = plannedModel(experiment, recorded);
  const { observation } = data;
  const basis = solveFor
    ? binMatrix(targets.sizes.length, (f, g) => Number(f === g) / targets.sizes[f])
    : result.colors;
  const smooth = sky.fine && (await observeSky(experiment, recorded, sky, engine)).pure;
  const [noise, leak]: number[][][] = [[], []];
  let converged = true;
  await withMapmaker(engine, observation, async (mapmaker) => {
    const [seen, options] = [await wellSeen(mapmaker, observation), { ...solver, ...monitor }];
    const truth = nearestMaps(sky.signal, targets, nside);
    const outside = outsideSystem(observation)?.ofMeans.apply(truth);
    const clean = { observation, tod: smooth ?? (await mapmaker.forward(truth)), outside: outside && [outside] };
    const { drawNoise, misfit } = await normalEquations(mapmaker, clean, { ...options, priorRms: undefined });
    const meansOf = pixelMeans(observation, seen) ?? ((maps) => maps);
    const levelsOf = (maps: Float64Array): number[] => {
      const [intensity] = seenColorMaps(basis, solver.priorRms ? maps : leveled(maps, observation, seen), seen);
      return intensity.map((map) => rootMeanSquare(map.filter(Number.isFinite)));
    };
    const sides = range(count).map((i): Side => ({
      b: async () => (await drawNoise(randomStream(seed, 'forecast', i))).b,
      found: (maps) => noise.push(levelsOf(meansOf(maps))),
    }));
    // The solve starts from the truth, so that it leaves the null space out of the leak.
    const found: Side['found'] = (step) => leak.push(levelsOf(subtract(meansOf(add(truth, step)), truth)));
    if (smooth) sides.unshift({ b: async () => (await misfit(truth)).descent, found });
    for (const batch of chunks(sides, BATCH)) {
      if (monitor.abort?.aborted) break;
      const rightSides = [];
      for (const { b } of batch) rightSides.push(await b());
      (await mapmaker.solve(rightSides, options)).forEach(({ maps, stopReason }, i) => {
        converged &&= stopReason === 'converged';
        if (stopReason !== 'interrupted') batch[i].found(maps);
      });
    }
  });
  if (noise.length === 0) return result;
  const measured = <Own extends Channel>(channel: Own, i: number): Own => ({
    ...channel,
    simulatedRms: rootMeanSquare(noise.map((row) => row[i])),
    simulatedLeakRms: leak.at(0)?.[i],
  });
  const { colors, solvedFor } = result.forecast;
  return {
    ...result,
    forecast: {
      ...result.forecast,
      ...(solvedFor ? { solvedFor: solvedFor.map(measured) } : { colors: colors.map(measured) }),
    },
    simulations: { count: noise.length, converged },
  };
}
