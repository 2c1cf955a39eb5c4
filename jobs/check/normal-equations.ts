// The least-squares problem that maps are judged against.
import { setImmediate } from 'node:timers/promises';
import { peakCount } from '../../engine/instrument/beam.js';
import { drawNoise, inverseNoise } from '../../engine/instrument/noise.js';
import { dimensionsOf } from '../../engine/instrument/observation.js';
import type { Solution } from '../../engine/mapmaking/conjugate-gradients.js';
import { withMapmaker, type Engine, type Mapmaker, type SolveOptions } from '../../engine/mapmaking/mapmaker.js';
import { randomStream } from '../../engine/random.js';
import { add, dot, norm, rootMeanSquare, split, standardDeviation, subtract, sum } from '../../engine/vectors.js';
import type { Data } from '../../harness/scenario/data.js';
import { arithmeticOf } from '../../properties/arithmetic.js';
import type { Yardstick } from './best-fit.js';
import { coverageOf, type Coverage } from './depth.js';

/** `M^-1 s = b` for some data, with the Wiener filter's prior if there is one. */
export interface NormalEquations {
  readonly b: Float64Array;
  readonly coverage: Coverage;
  /** Unflagged values of the data. */
  readonly rows: number;
  /** How much the data vary, in units of their stated noise. */
  readonly spread: number;
  /** The rounding in our own evaluation of a relative residual. */
  readonly rounding: number;
  readonly apply: (maps: Float64Array) => Promise<Float64Array>;
  /** `chi2 = (d - A s)^T N^-1 (d - A s)`, and `b - M^-1 s`, the direction in which it falls. */
  readonly misfit: (maps: Float64Array) => Promise<{ chiSquared: number; descent: Float64Array }>;
  /** Our own maps, settled in units of `level` times the stated noise, and what draws of that noise say. */
  readonly best: (level: number) => Promise<{ ours: Settled } & Pick<Yardstick, 'draws' | 'modes' | 'constraints'>>;
  /** Solves for another right side until the maps have settled, and to a relative residual if one is given. */
  readonly solve: (rightSide: Float64Array, level: number, tolerance?: number) => Promise<Settled>;
}

export interface Settled extends Solution {
  readonly settled: boolean;
  /** The error that the solve may have left, over the noise. */
  readonly remaining: number;
}

/** Lends the equations of some data to `work`. */
export function withEquations<T>(
  engine: Engine,
  data: Data,
  options: SolveOptions,
  work: (equations: NormalEquations, mapmaker: Mapmaker) => Promise<T>,
): Promise<T> {
  return withMapmaker(engine, data.observation, async (mapmaker) =>
    work(await normalEquations(mapmaker, data, options), mapmaker),
  );
}

export async function normalEquations(
  mapmaker: Mapmaker,
  data: Data,
  options: SolveOptions,
  coverage?: Coverage,
): Promise<NormalEquations> {
  const { observation, tod } = data;
  const { noise } = observation;
  const { rows, samples, detectors, pixels, bins } = dimensionsOf(observation);
  const ridge = (options.priorRms ?? Infinity) ** -2;
  const weigh = inverseNoise(noise, samples, detectors);
  const projected = async (values: Float64Array): Promise<{ b: Float64Array; chiSquared: number }> => {
    await setImmediate();
    const weighted = weigh(values);
    return { b: await mapmaker.adjoint(weighted), chiSquared: dot(values, weighted) };
  };
  const covered = coverage ?? (await coverageOf(mapmaker, observation));
  const b = await mapmaker.project(tod);
  const unflagged = noise.weights?.filter((weight) => weight > 0).length ?? rows;
  const solve: NormalEquations['solve'] = async (side, level, tolerance = 1) => {
    const goal = 1e-5 * level * Math.sqrt(sum(covered.diagonal));
    const stop = { ...options, tolerance: Math.min(tolerance, Math.max(1e-13, goal / norm(side))) };
    const [solution] = await mapmaker.solve([side], stop);
    return {
      ...solution,
      settled: solution.residual * norm(side) <= 10 * goal || solution.stopReason === 'stagnated',
      remaining: 0,
    };
  };
  return {
    b,
    coverage: covered,
    rows: unflagged,
    spread: spreadOf(data),
    rounding: arithmeticOf('float64').rounding(peakCount(observation.beam) * (1 + rows / (bins * pixels))),
    apply: async (maps) => add((await mapmaker.precision([maps]))[0], maps, ridge),
    // Subtracting in the data, and not after the projection, keeps a bright sky's rounding out of the null space.
    async misfit(maps) {
      const { b, chiSquared } = await projected(subtract(tod, await mapmaker.forward(maps)));
      return { chiSquared: chiSquared + (ridge && ridge * dot(maps, maps)), descent: add(b, maps, -ridge) };
    },
    async best(level) {
      const noises = [];
      for (let draw = 0; draw < (rows < 1e5 ? 7 : 3); draw++)
        noises.push(await projected(drawNoise(noise, samples, detectors, randomStream(draw, 'check'))));
      const draws = (
        await mapmaker.solve(
          noises.map(({ b }) => b),
          { ...options, tolerance: 1e-4, maxIterations: Math.min(300, options.maxIterations) },
        )
      ).map(({ maps }) => maps);
      const modes = Math.max(1, sum(noises.map(({ b }, i) => dot(b, draws[i]))) / draws.length);
      const expected = sum(noises.map(({ chiSquared }) => chiSquared)) / draws.length - modes;
      return { ours: await solve(b, level), draws, modes, constraints: unflagged - expected };
    },
    solve,
  };
}

/** `norm(b - M^-1 s) / norm(b)`, from its numerator. */
export function relativeResidual({ b }: NormalEquations, descent: Float64Array): number {
  return norm(descent) === 0 ? 0 : norm(descent) / norm(b);
}

/** Data that vary by less than this share of their level are constant, but for rounding. */
const CONSTANT = 1e-12;

export function variation(deviation: number, rms: number): number {
  return deviation > CONSTANT * rms ? deviation : rms;
}

function spreadOf({ observation, tod }: Data): number {
  const { sigma, weights } = observation.noise;
  const { detectors, samples } = dimensionsOf(observation);
  const used = split(tod, detectors)
    .map((values, k) => (weights ? values.filter((_, t) => weights[k * samples + t] > 0) : values))
    .filter((values) => values.length > 0);
  const [varying, level] = [standardDeviation, rootMeanSquare].map((size) => rootMeanSquare(used.map(size)));
  const meanWeight = weights ? sum(weights) / sum(used.map((values) => values.length)) : 1;
  return (variation(varying, level) * Math.sqrt(meanWeight)) / sigma || 1;
}
