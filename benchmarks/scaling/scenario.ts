// A user's scenario as a problem. Its maps are right if `check` would pass them.
import { createHash } from 'node:crypto';
import { InputError } from '../../engine/errors.js';
import { fastEngine } from '../../engine/fast/engine.js';
import { runsOf } from '../../engine/instrument/baselines.js';
import { beamsOf, dimensionsOf } from '../../engine/instrument/observation.js';
import { withMapmaker, type Engine, type Mapmaker } from '../../engine/mapmaking/mapmaker.js';
import { drawNoise } from '../../engine/mapmaking/weighting.js';
import { randomStream } from '../../engine/random.js';
import { regrade } from '../../engine/sphere/regrade.js';
import { add, concatenate, norm, range, split, subtract } from '../../engine/vectors.js';
import { observationOf } from '../../harness/scenario/data.js';
import { experimentOf, type Experiment } from '../../harness/scenario/experiment.js';
import type { LoadedScenario } from '../../harness/scenario/read.js';
import type { Task } from '../../harness/tasks/tasks.js';
import { judge, type Standard } from '../../jobs/check/judge.js';
import { experimentColors } from '../../jobs/model/colors.js';
import { problemOf, relativeResidual, type Problem as Equations } from '../../jobs/error/problem.js';
import { settle } from '../../jobs/error/settle.js';
import { modeled } from '../../jobs/model/model.js';
import { nearestMaps } from '../../jobs/model/targets.js';
import { finite } from '../../properties/measurement.js';
import { fit, type Limits, type Setting } from './fit.js';
import { unmasked, type Accuracy, type Problem, type Recipe } from './problem.js';

type Order = Pick<Recipe, 'limits' | 'standard'> & { readonly scenario: LoadedScenario };

/** Reads the scenario's files, and gives its recipe within any limits. */
export function scenarioRecipes(
  scenario: LoadedScenario,
  threads: number,
  warn: (message: string) => void,
): (limits: readonly Limits[]) => Recipe {
  if (scenario.scenario.externalMaps) warn('--scenario: its externalMaps are left out, and only the scan is timed.');
  const { whole } = modelOf(scenario, warn);
  return (limits) => {
    const { setting, changes } = fit(whole, limits);
    const { bins, samples, detectors } = dimensionsOf(setting);
    const peaks = beamsOf(setting)
      .flat()
      .reduce((most, { length }) => Math.max(most, length), 0);
    const size = { nside: setting.nside, bins, samples, peaks, threads, rightSides: 1, detectors };
    const name = scenario.scenario.name ?? 'scenario';
    return { size: { ...size, scenario: name, ...(changes.length > 0 && { changes }) }, limits, scenario };
  };
}

/** `engine` makes the data. If it is the one that is timed, that does not raise its peak memory. */
export async function scenarioProblem(order: Order, engine?: Engine): Promise<Problem> {
  const { setting, sky, tod, experiment, digest } = await observe(order, engine);
  const { priorRms, ...observation } = setting;
  return {
    ...{ observation, priorRms, skies: [sky], tods: [tod], digest },
    judged: (work) =>
      withEquations(experiment, setting, tod, (equations, mapmaker) =>
        work({
          maps: ([maps]) => accuracyOf(equations, maps, sky, order.standard),
          async products([product], weighted) {
            const data = await mapmaker.forward(sky);
            const expected = await (weighted ? mapmaker.project(data) : mapmaker.adjoint(data));
            return finite(norm(subtract(product, expected)) / (norm(expected) || 1));
          },
        }),
      ),
  };
}

/** Measures the noise that errors are counted in, by a solve of our own. */
export const standardTask: Task<Order & { readonly limit: number }, Standard> = { module: import.meta.url, runTask };

export async function runTask(
  { limit, ...order }: Order & { readonly limit: number },
  onProgress: (status: string) => void,
): Promise<Standard> {
  const { setting, tod, experiment } = await observe(order);
  const { scenario } = experiment;
  const asFitted = { ...scenario, nside: setting.nside };
  const { colors } = experimentColors({ ...experiment, scenario: asFitted, beams: beamsOf(setting) });
  const { settled, noise, modes, level, statedLevel, levelKnown, fit } = await withEquations(
    experiment,
    setting,
    tod,
    (equations) =>
      settle(equations, {
        ...{ tolerance: scenario.solver.tolerance, priorRms: setting.priorRms, seed: scenario.seed },
        ...{ colors, noise: experiment.sigma() === 0 ? 'none' : 'stated', overallOnly: true, onProgress },
      }),
  );
  if (settled) return { colors, noise: noise.map(finite), modes, level, statedLevel, levelKnown, fit, settled, limit };
  throw new InputError(
    `--scenario: polymap's own maps do not settle in ${scenario.solver.maxIterations} iterations, so no error can be ` +
      'measured. Raise solver.maxIterations, set solver.priorRms, or compare at equal residual with --tolerance.',
  );
}

/** What `solve` would solve, and the sky in the same maps. */
function modelOf(
  loaded: LoadedScenario,
  warn: (message: string) => void,
): { experiment: Experiment; whole: Setting; sky: Float64Array } {
  const { nside, solver, solveFor } = loaded.scenario;
  const given = experimentOf({ ...loaded, scenario: { ...loaded.scenario, externalMaps: undefined } }, warn);
  const { experiment, data, targets } = modeled(given, { observation: observationOf(given), tod: new Float64Array() });
  const { signal } = given.sky();
  const whole = { ...data.observation, priorRms: solver.priorRms };
  return { experiment, whole, sky: solveFor ? nearestMaps(signal, targets, nside) : signal };
}

async function observe(
  { scenario, limits }: Order,
  engine = fastEngine({ memoryBudget: 0 }),
): Promise<{ experiment: Experiment; setting: Setting; sky: Float64Array; tod: Float64Array; digest: string }> {
  // The parent process has given the warnings.
  const { experiment, whole, sky: signal } = modelOf(scenario, () => undefined);
  const { setting } = fit(whole, limits);
  const [sky, noise] = [skyFor(setting, whole, signal), noiseOf(experiment, setting)];
  const tod = add(await withMapmaker(engine, setting, (mapmaker) => mapmaker.forward(sky)), noise);
  const hash = createHash('sha256').update(sky).update(noise);
  const rest = JSON.stringify(setting, (_, value: unknown) =>
    value instanceof Float64Array ? void hash.update(value) : value,
  );
  return { experiment, setting, sky, tod, digest: hash.update(rest).digest('hex') };
}

/** As in `simulate`, baselines get random offsets unless the noise drifts by itself. */
function noiseOf({ scenario, sigma }: Experiment, setting: Setting): Float64Array {
  const { baselines, noise } = setting;
  const random = randomStream(scenario.seed, 'noise');
  const values = drawNoise({ ...setting, noise: { ...noise, sigma: sigma() } }, random);
  const rms = scenario.baselines?.simulatedRms ?? ((noise.correlation ?? noise.ignored?.correlation) ? 0 : sigma());
  for (const { start, length, terms } of baselines ? runsOf(baselines, values.length, noise.weights) : []) {
    const [offset] = random.normals(1);
    for (let row = start; terms > 0 && row < start + length; row++) values[row] += rms * offset;
  }
  return values;
}

/** The sky of `whole`, in the pixels, bins and Stokes parameters of `setting`. */
function skyFor(setting: Setting, whole: Setting, signal: Float64Array): Float64Array {
  const [to, from] = [dimensionsOf(setting), dimensionsOf(whole)];
  const maps = split(signal, from.stokes * from.bins);
  const resized = (map?: Float64Array): Float64Array =>
    !map ? new Float64Array(to.pixels) : to.pixels === from.pixels ? map : regrade(map, whole.nside, setting.nside);
  return concatenate(range(to.stokes).flatMap((s) => range(to.bins).map((f) => resized(maps.at(s * from.bins + f)))));
}

function withEquations<T>(
  { scenario }: Experiment,
  setting: Setting,
  tod: Float64Array,
  work: (equations: Equations, mapmaker: Mapmaker) => Promise<T>,
): Promise<T> {
  const options = { ...scenario.solver, priorRms: setting.priorRms };
  return withMapmaker(fastEngine(), setting, async (mapmaker) =>
    work(await problemOf(mapmaker, { observation: setting, tod }, options), mapmaker),
  );
}

async function accuracyOf(
  equations: Equations,
  maps: Float64Array,
  sky: Float64Array,
  standard?: Standard,
): Promise<Accuracy> {
  if (!standard)
    return { residual: finite(relativeResidual(equations, (await equations.misfit(unmasked(maps))).descent)) };
  const { verdict, value, residual, mask } = await judge(equations, maps, sky, standard, { sharpness: undefined });
  return {
    ...{ right: verdict === 'passed', error: finite(value), residual: finite(residual) },
    ...(!mask.allowed && { wronglyMasked: mask.cells }),
  };
}
