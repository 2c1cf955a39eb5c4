// The least-squares problem that maps are judged against, and its damped solves. jobs/check/README.md has the method.
import { InputError } from '../../engine/errors.js';
import { peakCount } from '../../engine/instrument/beam.js';
import { dimensionsOf } from '../../engine/instrument/observation.js';
import type { Solution } from '../../engine/mapmaking/conjugate-gradients.js';
import type { Mapmaker, SolveOptions } from '../../engine/mapmaking/mapmaker.js';
import { measuredMonopoles } from '../../engine/mapmaking/monopoles.js';
import { normalEquations, streamsIn, type NormalEquations } from '../../engine/mapmaking/normal-equations.js';
import { scalesOf, type Side } from '../../engine/mapmaking/solver.js';
import { randomStream } from '../../engine/random.js';
import { total, wholeOf } from '../../engine/ranks.js';
import { add, dot, norm, product, range, rootMeanSquare, standardDeviation, sum } from '../../engine/vectors.js';
import type { Data } from '../../harness/scenario/data.js';
import { arithmeticOf } from '../../properties/arithmetic.js';
import { coverageOf, type Coverage } from './depth.js';

export interface Problem extends NormalEquations {
  readonly coverage: Coverage;
  readonly mean: Mean;
  /** Unflagged values of the data, and how much they vary, in units of their stated noise. */
  readonly rows: number;
  readonly spread: number;
  /** The rounding in our own evaluation of a relative residual. */
  readonly rounding: number;
}

/** The uniform sky. Under steep 1/f noise it is weaker than the damping, so it is solved for on its own, exactly. */
export interface Mean {
  /** Its level in each bin of I: the bin's gain, or 0 if baselines hide it. That has no part in the null space. */
  readonly levels: number[];
  readonly sky: Float64Array;
  /** `M^-1 sky`. */
  readonly response: Float64Array;
  /** Of the sky's amplitude. Zero where the data do not fix it. */
  readonly variance: number;
}

export async function problemOf(mapmaker: Mapmaker, data: Data, options: SolveOptions): Promise<Problem> {
  const { observation } = data;
  const { rows, pixels, bins } = dimensionsOf(observation);
  const [equations, coverage] = [
    await normalEquations(mapmaker, data, options),
    await coverageOf(mapmaker, observation),
  ];
  const monopoles = measuredMonopoles(observation);
  const levels = range(bins).map((f) => sum(monopoles.map((own) => own[f])));
  await requireSomeSky(mapmaker, equations, coverage);
  return {
    ...equations,
    coverage,
    mean: await meanOf(equations, coverage, levels),
    rows: total(observation, observation.noise.weights?.filter((weight) => weight > 0).length ?? rows),
    spread: spreadOf({ ...data, tod: mapmaker.destriper?.filter.apply(data.tod) ?? data.tod }),
    rounding: arithmeticOf('float64').rounding(
      peakCount(observation.beam) * (1 + wholeOf(observation).rows / (bins * pixels)),
    ),
  };
}

/** A precision under this share of the pixels' own is lost in the rounding of `M^-1`. */
const ROUNDED_AWAY = 100 * Number.EPSILON;

/** A beam that rests on the same pixels through each run sees a sky that the baselines take for their own. */
async function requireSomeSky(mapmaker: Mapmaker, { b, apply }: NormalEquations, { weight }: Coverage): Promise<void> {
  if (!mapmaker.destriper) return;
  const sky = randomStream(0, 'any sky').normals(b.length);
  if (dot(sky, await apply(sky)) > ROUNDED_AWAY * dot(sky, product(sky, weight))) return;
  throw new InputError(
    'baselines: the beam stays on the same pixels through each run, so the baselines leave nothing for the maps. ' +
      'Make them longer, or raise nside.',
  );
}

export async function meanOf(
  { b, apply }: NormalEquations,
  { hits, weight }: Coverage,
  levels: number[],
): Promise<Mean> {
  const sky = new Float64Array(b.length);
  hits.forEach((count, cell) => (sky[cell] = count && levels[Math.floor(cell / weight.length)]));
  const response = await apply(sky);
  const precision = dot(sky, response);
  return {
    levels,
    sky,
    response,
    variance: precision > ROUNDED_AWAY * dot(sky, product(sky, weight)) ? 1 / precision : 0,
  };
}

/** The amplitude of the uniform sky that suits a right side best, and what that leaves of it. */
export function withoutMean({ sky, response, variance }: Mean, b: Float64Array): { shift: number; rest: Float64Array } {
  const shift = variance * dot(sky, b);
  return { shift, rest: add(b, response, -shift) };
}

/** A damped solve that goes on until its residual is under `goal`, in the values that are `free`. */
export function dampedSide(
  { weight }: Coverage,
  b: Float64Array,
  goal: number,
  free?: Float64Array,
): Side & { size: number } {
  const damped = { weight, free };
  const size = norm(product(b, scalesOf(damped, b.length)));
  return { b, size, tolerance: goal / size || 0, damped };
}

/** `left` is the true residual `norm(D^-1/2 r)`. What is still to be found, `e`, has `norm(D^1/2 e) <= left / DAMPING`. */
export async function solveDamped(
  { solve }: NormalEquations,
  side: ReturnType<typeof dampedSide>,
  memory?: Side['memory'],
): Promise<Solution & { left: number }> {
  const [solution] = await solve([{ ...side, memory }]);
  return { ...solution, left: solution.residual * side.size };
}

/** `norm(b - M^-1 s) / norm(b)`, from its numerator. */
export function relativeResidual({ b }: NormalEquations, descent: Float64Array): number {
  return norm(descent) && norm(descent) / norm(b);
}

/** Data that vary by less than this share of their level are constant, but for rounding. */
const CONSTANT = 1e-12;

export function variation(deviation: number, rms: number): number {
  return deviation > CONSTANT * rms ? deviation : rms;
}

function spreadOf(data: Data): number {
  const { observation, tod } = data;
  const { sigma, weights } = observation.noise;
  let end = 0;
  const used = streamsIn(data)
    .map(({ length }) => tod.subarray(end, (end += length)).filter((_, t) => weights?.[end - length + t] !== 0))
    .filter((values) => values.length > 0);
  const rows = sum(used.map((values) => values.length));
  const [varying, level] = [standardDeviation, rootMeanSquare].map((size) =>
    Math.sqrt(total(observation, sum(used.map((values) => size(values) ** 2))) / total(observation, used.length)),
  );
  const meanWeight = total(observation, weights ? sum(weights) : rows) / total(observation, rows);
  return (variation(varying, level) * Math.sqrt(meanWeight)) / sigma || 1;
}
