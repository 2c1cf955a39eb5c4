// Measures a wrong `solve`: whether it converges, whether it is right without noise, and to what it responds wrongly.
import { dimensionsOf } from '../../engine/instrument/observation.js';
import { add, dot, norm, range, subtract } from '../../engine/vectors.js';
import { benchOf, type Bench, type Trial } from '../trials/trial.js';
import { ratioOf } from '../measurement.js';
import type { Subject } from '../subject.js';
import { confined, describeCells, describeMaps, describeRow, unitVector, written, writtenRatio } from './places.js';

interface Prober extends Bench {
  readonly trial: Trial;
  /** Masked cells are 0. */
  readonly solve: (tod: Float64Array, maxIterations?: number) => Promise<{ maps: Float64Array; iterations?: number }>;
  /** Whether the maps of these data are wrong by far more than the allowance. */
  readonly isWrongOn: (tod: Float64Array) => Promise<boolean>;
}

/** A part of the residual that is too large for rounding to have made, and a part too small to matter. */
const [MUCH, LITTLE] = [0.03, 1e-3];
/** A solver of slightly other equations, stopped at its tolerance, may miss the oracle's by a small factor. */
const CLEARLY = 30;
const REGIONS = 12;

/** Gives its sentences, and then whether the solver was seen not to converge. */
export async function* probeSolver(subject: Subject, trial: Trial): AsyncGenerator<string, boolean> {
  const prober = await proberOf(subject, trial);
  const { system, data, solve, stop, signal, isWrongOn } = prober;
  const ridge = (trial.priorRms ?? Infinity) ** -2;
  const matrix = async (maps: Float64Array): Promise<Float64Array> => add(await system.precision(maps), maps, ridge);
  const [tod, other] = [await data(), await data(1)];
  const { maps, iterations } = await solve(tod);
  const comparisons = await prober.residual(tod, (await subject.solve(requestOf(trial, prober, tod))).maps);
  const [main, masks] = [comparisons[0], comparisons.at(1)];
  const { actual, expected } = main;
  if (masks && ratioOf(masks) > 1) yield `The number of ${masks.what}, is ${written(masks.error)}.`;
  if (!actual || !expected || ratioOf(main) <= 1) return false;
  const residual = subtract(expected, actual);
  const relative = `${written(norm(residual) / norm(expected))}, where ${written(stop.tolerance)} was asked for`;

  const ofSum = (await solve(add(tod, other))).maps;
  const bend = norm(await matrix(subtract(ofSum, add(maps, (await solve(other)).maps)))) / norm(residual);
  if (bend > MUCH) {
    yield `The maps of a sum of data are not the sum of their maps: the solver has not converged, or treats the data nonlinearly. The relative residual is ${relative}.`;
    const steps = await lastIteration(prober, tod, maps);
    const allowed = `of the ${written(stop.maxIterations)} allowed`;
    if (steps !== undefined) yield `Its maps are final after ${written(steps)} iterations, ${allowed}.`;
    else if (iterations !== undefined) yield `It reports ${written(iterations)} iterations, ${allowed}.`;
    return true;
  }
  yield `The relative residual is ${relative}${bend < LITTLE ? ', yet the maps are linear in the data, as those of a converged solver of other equations would be' : ''}.`;

  const [alongMaps, alongRight] = [maps, actual].map((shape) =>
    // A few numbers would fit by chance.
    shape.filter(Boolean).length > 3 ? multipleOf(residual, shape) : undefined,
  );
  if (alongRight !== undefined) {
    yield `The maps are ${writtenRatio(1 / (1 + alongRight))} times the right ones.`;
  } else if (alongMaps !== undefined) {
    yield `The maps solve the equations with ${written(alongMaps)} added to the diagonal of the matrix.`;
  } else if (ridge === 0 && ratioOf(main) > CLEARLY ** 2) {
    if (await isWrongOn(await system.forward(signal()))) {
      yield* skyResponses(prober);
    } else {
      yield 'From data without noise the maps are right, which points to the weights of the samples or to the transpose, and not to A.';
      yield* sampleResponses(prober, residual);
    }
  }
  return false;
}

function requestOf(
  { observation, priorRms }: Trial,
  { stop }: Bench,
  tod: Float64Array,
): Parameters<Subject['solve']>[0] {
  return { observation, tod, stop, ...(priorRms && { priorRms }) };
}

async function proberOf(subject: Subject, trial: Trial): Promise<Prober> {
  const bench = await benchOf(subject, trial);
  return {
    ...bench,
    trial,
    async solve(tod, maxIterations = bench.stop.maxIterations) {
      const estimate = await subject.solve({ ...requestOf(trial, bench, tod), stop: { ...bench.stop, maxIterations } });
      return { ...estimate, maps: estimate.maps.map((value) => value || 0) };
    },
    async isWrongOn(tod) {
      const { maps } = await subject.solve(requestOf(trial, bench, tod));
      return (await bench.residual(tod, maps)).some((measurement) => ratioOf(measurement) > CLEARLY);
    },
  };
}

/** The factor that makes the one vector from the other, if any does. */
function multipleOf(vector: Float64Array, shape: Float64Array): number | undefined {
  const factor = dot(vector, shape) / dot(shape, shape);
  return norm(add(vector, shape, -factor)) < LITTLE * norm(vector) ? factor : undefined;
}

/** The least `maxIterations` that gives the very same maps, if it heeds that limit and repeats itself exactly. */
async function lastIteration(
  { solve, stop }: Prober,
  tod: Float64Array,
  maps: Float64Array,
): Promise<number | undefined> {
  const isFinal = async (steps: number): Promise<boolean> => norm(subtract((await solve(tod, steps)).maps, maps)) === 0;
  if ((await isFinal(1)) || !(await isFinal(stop.maxIterations))) return undefined;
  let [early, late] = [1, stop.maxIterations];
  while (late - early > 1) {
    const steps = Math.round(Math.sqrt(early * late) + 0.25);
    if (await isFinal(steps)) late = steps;
    else early = steps;
  }
  return late;
}

/** How strongly the maps respond to a unit datum in the likeliest samples. */
async function* sampleResponses({ system, solve, trial }: Prober, residual: Float64Array): AsyncGenerator<string> {
  const { observation } = trial;
  const { samples } = dimensionsOf(observation);
  const weights = system.inverseVariances;
  const used = range(system.rows).filter((row) => weights[row] > 0);
  const best = (score: (row: number) => number): number => used.reduce((a, b) => (score(b) > score(a) ? b : a));
  const overlap = await system.forward(residual);
  const suspects = [
    used[used.length - 1],
    best((row) => (row < samples ? row : -1)),
    used[0],
    used[Math.floor(used.length / 2)],
    best((row) => Math.abs(overlap[row])),
    best((row) => weights[row]),
    best((row) => -weights[row]),
  ];
  const responses = [];
  for (const row of new Set(suspects)) {
    const tod = unitVector(system.rows, row);
    const [b, product] = [await system.project(tod), await system.precision((await solve(tod)).maps)];
    const weight = observation.noise.weights ? ` (weight ${written(observation.noise.weights[row])})` : '';
    responses.push({ where: describeRow(observation, row) + weight, gain: dot(b, product) / dot(b, b) });
  }
  responses.sort((a, b) => Math.abs(b.gain - 1) - Math.abs(a.gain - 1));
  const [worst, least] = [responses[0], responses[responses.length - 1]];
  if (Math.abs(worst.gain - 1) > MUCH)
    yield `A unit datum in ${worst.where} moves the maps ${writtenRatio(worst.gain)} times as much as it should; one in ${least.where}, ${written(least.gain)} times.`;
}

/** Which parts of a sky, each observed alone and without noise, come back wrong. */
async function* skyResponses({ system, signal, solve, isWrongOn, trial }: Prober): AsyncGenerator<string> {
  const { observation } = trial;
  const { pixels } = dimensionsOf(observation);
  const sky = signal();
  const clean = await system.forward(sky);
  const factor = multipleOf(await system.forward((await solve(clean)).maps), clean);
  const scaled =
    factor !== undefined && Math.abs(factor - 1) > MUCH ? `: they predict ${written(factor)} times those data` : '';
  yield `The maps are wrong from data without noise too, which wrong weights alone cannot do${scaled}.`;

  /** Nothing, unless some parts that are observed come back right and some wrong. */
  const wrongParts = async (first: number, count: number, length: number): Promise<number[]> => {
    const [right, wrong]: number[][] = [[], []];
    for (const start of range(count).map((i) => first + i * length)) {
      const tod = await system.forward(confined(sky, start, start + length));
      if (norm(tod) > 0) ((await isWrongOn(tod)) ? wrong : right).push(start);
    }
    return right.length > 0 ? wrong : [];
  };
  const maps = (await wrongParts(0, system.columns / pixels, pixels)).map((start) => start / pixels);
  if (maps.length > 0)
    yield `A sky that fills one map at a time comes back wrong only in ${describeMaps(observation, maps)}.`;
  const length = pixels / REGIONS;
  const regions = await wrongParts((maps.at(0) ?? 0) * pixels, REGIONS, length);
  const cells = regions.flatMap((start) => range(length).map((i) => start + i));
  if (cells.length > 0)
    yield `A sky that fills a twelfth of a map at a time comes back wrong only in ${describeCells(observation, cells)}.`;
}
