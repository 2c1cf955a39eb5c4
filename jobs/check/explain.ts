// Why maps fail. Each cause is applied, and named only if the residual then all but vanishes.
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import { withMapmaker, type Engine, type Mapmaker, type SolveOptions } from '../../engine/mapmaking/mapmaker.js';
import { mapmakingSystem } from '../../engine/mapmaking/system.js';
import { dot, norm, range, scale, subtract } from '../../engine/vectors.js';
import type { Data } from '../../harness/scenario/data.js';
import { matchingIteration } from '../../properties/diagnosis/early-stop.js';
import { slipObservation, SLIPS, slipSignal, type Slip } from '../../properties/diagnosis/slips.js';
import { normalEquations, type NormalEquations } from './normal-equations.js';

export interface Evidence {
  readonly data: Data;
  /** The user's maps and their residual, and our own maps. */
  readonly maps: Float64Array;
  readonly residual: number;
  readonly ours: Float64Array;
  readonly mapmaker: Mapmaker;
  readonly equations: NormalEquations;
  readonly options: SolveOptions;
}

interface Cause {
  readonly id: string;
  readonly message: string;
}

/** Maps with a slip may also have been solved less tightly than asked, so a fall by this factor confirms it too. */
const CONVINCING = 1e-3;

/** Each slip of the pointing or beam needs a new matrix, so they are ranked on a few samples and the best tried in full. */
const SCREENED_SAMPLES = 2000;
const SLIPS_TRIED = 3;

export async function explainMaps(evidence: Evidence, engine: Engine, plainEngine: Engine): Promise<Cause[]> {
  const { residual, equations, options } = evidence;
  for await (const { id, message, after } of trials(evidence, engine)) {
    if (options.abort?.aborted) return [];
    if (after <= Math.max(equations.limit, CONVINCING * residual)) {
      return [{ id, message: `${message} Allowing for that, the residual is ${after.toExponential(1)}.` }];
    }
  }
  return (await singlePrecision(evidence)) ?? (await earlyStop(evidence, plainEngine)) ?? [];
}

/** Possible causes, cheapest first, each with the residual that is left once it is allowed for. */
async function* trials(evidence: Evidence, engine: Engine): AsyncGenerator<Cause & { after: number }> {
  const { data, maps, equations, options } = evidence;
  const { observation } = data;
  const under = (other: Observation): Promise<number> =>
    withMapmaker(engine, other, async (mapmaker) =>
      (await normalEquations(mapmaker, { ...data, observation: other }, options)).residualOf(maps),
    );

  for (const slip of SLIPS.filter(({ order }) => order)) {
    yield { ...slip, after: await equations.residualOf(slipSignal(slip, 'undo', observation.nside, maps)) };
  }
  const product = await equations.apply(maps);
  const factor = dot(product, product) / dot(product, equations.b);
  if (Number.isFinite(factor) && factor !== 0) {
    const message = `The maps are multiplied by a constant factor of ${Number(factor.toPrecision(6))}.`;
    yield { id: 'constant-factor', message, after: await equations.residualOf(scale(maps, 1 / factor)) };
  }
  for (const slip of likelySlips(data, maps))
    yield { ...slip, after: await under(slipObservation(slip, 'commit', observation)) };

  const { noise } = observation;
  if (noise.weights?.some((weight) => weight !== 0 && weight !== 1)) {
    const after = await under({ ...observation, noise: { ...noise, weights: noise.weights.map(Math.sign) } });
    yield { id: 'weights-ignored', message: 'The weights of the samples were ignored.', after };
  }
  if (noise.correlation) {
    const after = await under({ ...observation, noise: { ...noise, correlation: undefined } });
    yield { id: 'correlations-ignored', message: 'The noise was taken as white.', after };
  }
}

/** The slips under which the maps best predict the first detector's data. */
function likelySlips({ observation, tod }: Data, maps: Float64Array): Slip[] {
  const { nside, beam, pointing, noise, polarizationAngles } = observation;
  const { samples } = dimensionsOf(observation);
  const count = Math.min(samples, SCREENED_SAMPLES);
  const chosen = range(count).map((i) => Math.floor((i * samples) / count));
  const pick = (values: Float64Array): Float64Array => Float64Array.from(chosen, (t) => values[t]);
  const few: Observation = {
    nside,
    beam,
    pointing: Float64Array.from(chosen.flatMap((t) => [...pointing.subarray(3 * t, 3 * t + 3)])),
    noise: { sigma: 1, weights: noise.weights && pick(noise.weights) },
    polarizationAngles: polarizationAngles && pick(polarizationAngles),
  };
  const ranked = SLIPS.filter(({ order }) => !order).map((slip) => {
    const system = mapmakingSystem(slipObservation(slip, 'commit', few));
    const left = subtract(pick(tod), system.pointing.apply(maps));
    return { slip, misfit: dot(left, system.inverseNoise(left)) };
  });
  return ranked
    .sort((a, b) => a.misfit - b.misfit)
    .slice(0, SLIPS_TRIED)
    .map(({ slip }) => slip);
}

async function singlePrecision({ maps, residual, ours, equations }: Evidence): Promise<Cause[] | undefined> {
  if (maps.some((value) => value !== Math.fround(value))) return undefined;
  const fromRounding = norm(await equations.apply(subtract(ours, ours.map(Math.fround)))) / norm(equations.b);
  // Two roundings of nearly the same maps leave residuals of about one size, not the same one.
  if (residual > equations.limit + 3 * fromRounding) return undefined;
  const message =
    `The maps are stored in float32. Rounding ours that way leaves a residual of ${fromRounding.toExponential(1)}, ` +
    'so store them in float64 or raise --tolerance.';
  return [{ id: 'float32', message }];
}

async function earlyStop(evidence: Evidence, plainEngine: Engine): Promise<Cause[] | undefined> {
  const { data, maps, equations, options } = evidence;
  const match = (mapmaker: Mapmaker): Promise<number | undefined> =>
    matchingIteration(mapmaker, equations.b, maps, evidence.residual, options);
  const iteration = (await withMapmaker(plainEngine, data.observation, match)) ?? (await match(evidence.mapmaker));
  if (iteration === undefined) return undefined;
  const message = `The solver stopped early: these are the maps of conjugate gradients after ${iteration} iterations.`;
  return [{ id: 'stopped-early', message }];
}
