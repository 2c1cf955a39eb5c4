import { setImmediate } from 'node:timers/promises';
import { separatesColors } from '../../engine/fast/isotropic-model.js';
import { InputError } from '../../engine/errors.js';
import { peakCount } from '../../engine/instrument/beam.js';
import { dimensionsOf } from '../../engine/instrument/observation.js';
import type { ColorBasis } from '../../engine/mapmaking/colors.js';
import type { Destriper } from '../../engine/mapmaking/destriping.js';
import {
  withMapmaker,
  type Checkpoint,
  type Engine,
  type Mapmaker,
  type SolveOptions,
} from '../../engine/mapmaking/mapmaker.js';
import { streamsIn } from '../../engine/mapmaking/normal-equations.js';
import { paced } from '../../engine/pacing.js';
import { gathered, total, wholeOf } from '../../engine/ranks.js';
import { concatenate, firstPassing, subtract, sum } from '../../engine/vectors.js';
import { packMap } from '../../harness/results/packed-map.js';
import { convergenceOf, header } from '../../harness/results/result.js';
import type { Data } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { assumedUnit } from '../../harness/scenario/external-maps.js';
import { finite } from '../../properties/measurement.js';
import { colorsWork } from '../model/colors.js';
import { hitMap } from '../coverage.js';
import { statedNoise, type StatedNoise } from '../error/fit.js';
import { binnedDraws } from '../error/pixel-noise.js';
import { problemOf, type Problem } from '../error/problem.js';
import { remembered, settle, type Memory, type Settled } from '../error/settle.js';
import { modeled, type Model } from '../model/model.js';
import { planComparison, testDifference, type ComparisonPlan } from './comparison.js';
import type { SplitKind } from '../constants.js';
import { leakOf, type Leak } from './leak.js';
import { noiseLevelOf, productsOf, type Products } from './products.js';
import type { Fit, NoiseTest, SolveResult } from './result.js';
import { halvesOf, solveHalves, splitDraws } from './split.js';

export interface Reconstruction extends Omit<Products, 'summary'> {
  readonly result: SolveResult;
  /** The solve converged, and nothing says that the model is wrong. */
  readonly sound: boolean;
}

export interface ReconstructOptions extends Pick<SolveOptions, 'onIteration' | 'onProgress' | 'abort' | 'inStep'> {
  readonly checkpoint?: Checkpoint;
  /** The true sky, or `false` for no comparison. By default the scenario's, if the data are a simulation of it. */
  readonly truth?: Float64Array | false;
  readonly split?: SplitKind;
}

/** All that needs the operators of the whole data. Maps are the solver's. */
export interface Solved {
  readonly problem: Pick<Problem, 'coverage' | 'rows'>;
  readonly settled: Settled;
  readonly noise: StatedNoise;
  readonly hits: Float64Array;
  readonly isScarce: boolean;
  readonly plan?: ComparisonPlan;
  readonly noiseTest?: NoiseTest;
  readonly leak?: Leak;
  readonly binned?: Float64Array[];
  readonly offsets?: Float64Array;
}

/** Makes maps from data, and compares them with the true sky where that is known. */
export async function reconstruct(
  described: Experiment,
  recorded: Data,
  engine: Engine,
  { truth, split, ...monitor }: ReconstructOptions = {},
): Promise<Reconstruction> {
  const started = performance.now();
  const model = modeled(described, recorded);
  const { experiment, data } = model;
  const { scenario } = experiment;
  const [{ bins }, { samples, rows }] = [dimensionsOf(data.observation), wholeOf(data.observation)];
  const hasPrior = scenario.solver.priorRms !== undefined;
  if (split && hasPrior)
    throw new InputError('A Wiener filter keeps the sky from cancelling in --split. Leave out one.');
  const parts = split && halvesOf(data, split);
  const basis = await paced(colorsWork(experiment, samples), monitor);
  const { memory, options } = remembered<Memory & { halves: Memory[] }>({ ...scenario.solver, ...monitor });
  const draws = Math.max(scenario.solver.noiseDraws ?? defaultDraws(data), parts ? splitDraws(data) : 0);
  const plan = (mapmaker: Mapmaker): Promise<ComparisonPlan | undefined> =>
    truth === false
      ? Promise.resolve(undefined)
      : planComparison(model, recorded, { mapmaker, engine, monitor }, truth);
  const solved = await withMapmaker(
    engine,
    data.observation,
    (mapmaker) => solveModel(model, mapmaker, plan, { ...options, ...basis, draws, memory }),
    monitor,
  );
  const { settled, noise, problem } = solved;
  const { solutions, error, fit } = settled;
  const stopReason = solved.isScarce ? 'underdetermined' : solutions[0].stopReason;
  const seconds = (performance.now() - started) / 1000;

  const memories = parts ? (memory.halves ??= [{}, {}]) : [];
  const ofHalves = { ...options, colors: basis.colors, seed: scenario.seed, noise, memories };
  const halved =
    parts &&
    (await unlessStopped(monitor.abort, () => solveHalves(parts, engine, settled, noiseLevelOf(solved), ofHalves)));
  monitor.onProgress?.('Making the color maps');
  await setImmediate();
  const { summary, ...products } = productsOf(model, basis.colors, solved, halved && { ...halved, kind: split });

  const misfits = stopReason === 'converged' && !fit.fits && noise !== 'unknown';
  // A prior pulls the maps off the data, and a pipeline's 1/f noise stays in them while it is weighted as white.
  const mayMisfit = hasPrior || (data.streams !== undefined && !scenario.noise.statedKnees && !scenario.noise.oneOverF);
  if (misfits && !solved.leak) experiment.warn(misfitWarning(fit, options.priorRms));
  const stuck = ['max-iterations', 'stagnated'].includes(stopReason) && !settled.settled;
  const measured = stopReason !== 'interrupted';
  const result: SolveResult = {
    ...header('solve'),
    scenario,
    engine: engine.name,
    ...convergenceOf(solutions[0]),
    stopReason,
    solverError: measured ? finite(error.value) : undefined,
    solverErrorBounds: measured ? [finite(error.bounds[0]), finite(error.bounds[1])] : undefined,
    solverErrorHistory: settled.errorHistory.slice(0, measured ? undefined : -1),
    noiseLevel: settled.level,
    inseparable: (stuck && !hasPrior && !separatesColors(data.observation)) || undefined,
    fit:
      fit.degreesOfFreedom > 0 && (noise !== 'unknown' || fit.fits)
        ? { chiSquared: fit.chiSquared, degreesOfFreedom: fit.degreesOfFreedom, fits: fit.fits }
        : undefined,
    seconds,
    samples,
    flaggedSamples: rows - problem.rows,
    sigma: experiment.sigma(),
    unit: solved.plan?.unit ?? data.unit ?? assumedUnit(scenario),
    ...basis,
    hits: packMap(scenario.nside, hitMap(solved.hits, bins)),
    ...summary,
  };
  const halvesAgree = result.split?.passed && result.split.halves.every((half) => half.stopReason === 'converged');
  const isRight = (!misfits || mayMisfit) && (result.leak?.overNoise ?? 0) <= 1 && (!split || halvesAgree === true);
  return { ...products, result, sound: stopReason === 'converged' && isRight };
}

/** Under this many entries of `A` a solve takes seconds, however many draws go with it. */
const FEW_ENTRIES = 2e7;

/** A few large-scale modes hold much of a weak color's noise, so one draw gives it only to about a third. */
function defaultDraws({ observation }: Data): number {
  const { beams, samples } = wholeOf(observation);
  return samples * sum(beams.map(peakCount)) < FEW_ENTRIES ? 7 : 1;
}

async function solveModel(
  { experiment: { scenario }, data }: Model<Data>,
  mapmaker: Mapmaker,
  planWith: (mapmaker: Mapmaker) => Promise<ComparisonPlan | undefined>,
  options: SolveOptions & Pick<ColorBasis, 'colors'> & { draws?: number; memory: Memory },
): Promise<Solved> {
  const [{ observation, tod }, { seed }, { abort }] = [data, scenario, options];
  const step = async <T>(status: string, task: () => Promise<T>): Promise<T> => {
    options.onProgress?.(status);
    await setImmediate();
    abort?.throwIfAborted();
    return task();
  };
  const problem = await step('Projecting the data', () => problemOf(mapmaker, data, options));
  const plan = await step('Observing the true sky', () => planWith(mapmaker));
  const noise = statedNoise(scenario, observation);
  const settled = await settle(problem, { ...options, seed, noise, others: plan ? [plan.b] : [] });
  const { solutions, noiseAlone } = settled;
  const [{ maps, stopReason }, hasPrior, { destriper }] = [solutions[0], options.priorRms !== undefined, mapmaker];

  const ofBaselines = total(observation, sum(destriper?.templates.runs.map(({ terms }) => terms) ?? []));
  const unknowns = dimensionsOf(observation).stokes * sum(problem.coverage.seen.map(Math.sign)) + ofBaselines;
  const isScarce = problem.rows < unknowns && !hasPrior && !observation.outside && stopReason !== 'interrupted';
  // A prior shrinks the sky too, and a smooth sky has no true pixels. Only the filtered signal allows for those.
  const ofFiltered = hasPrior || plan?.isSmooth;
  const difference = plan && noise !== 'none' && subtract(maps, ofFiltered ? solutions[1].maps : plan.truth);
  const noiseTest = difference
    ? await unlessStopped(abort, () =>
        step('Testing the noise', () => testDifference(mapmaker, difference, noiseAlone)),
      )
    : undefined;
  return {
    problem: { coverage: problem.coverage, rows: problem.rows },
    settled,
    noise,
    isScarce,
    plan,
    noiseTest,
    hits: await mapmaker.tally('hits'),
    leak: settled.settled
      ? await unlessStopped(abort, () => leakOf(mapmaker, problem, data, settled, options))
      : undefined,
    binned: hasPrior ? undefined : await binnedDraws(mapmaker, data, seed, noiseAlone.length),
    offsets: destriper && offsetsOf(data, destriper, subtract(tod, await mapmaker.forward(maps))),
  };
}

/** The coefficients of every run of every stream, in the order of the streams, whichever rank holds them. */
function offsetsOf(data: Data, { templates, fit }: Destriper, left: Float64Array): Float64Array {
  const [{ runs, shapes }, coefficients] = [templates, templates.coefficients(fit.apply(left))];
  let [row, end] = [0, 0];
  const each = streamsIn(data).map(({ id, length }) => {
    row += length;
    const next = shapes.length * firstPassing(runs.length, (i) => runs[i].start >= row);
    return { id, values: coefficients.slice(end, (end = next)) };
  });
  const all = gathered(data.observation, each).flat();
  return concatenate(all.sort((a, b) => a.id - b.id).map(({ values }) => values));
}

/** Work that follows the solve gives way to Ctrl-C, so that the maps are still written. */
async function unlessStopped<T>(abort: AbortSignal | undefined, work: () => Promise<T>): Promise<T | undefined> {
  try {
    abort?.throwIfAborted();
    return await work();
  } catch (error) {
    if (abort?.aborted && error === abort.reason) return undefined;
    throw error;
  }
}

function misfitWarning({ chiSquared, degreesOfFreedom }: Fit, priorRms?: number): string {
  return (
    `The maps do not fit the data: chi-squared is ${Number((chiSquared / degreesOfFreedom).toPrecision(3))} for each degree of freedom. ` +
    `Check the noise level, the pointing's conventions, the beam and nside${priorRms ? ', and that the prior is not too tight' : ''}.`
  );
}
