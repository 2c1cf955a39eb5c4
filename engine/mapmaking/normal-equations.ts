// The least-squares problem of some data (eq. 2.19), for any engine.
import { setImmediate } from 'node:timers/promises';
import type { Observation } from '../instrument/observation.js';
import type { Random } from '../random.js';
import { add, concatenate, dot, product, subtract } from '../vectors.js';
import type { Solution } from './conjugate-gradients.js';
import type { Mapmaker, SolveOptions } from './mapmaker.js';
import { diagonal } from './operator.js';
import { outsideSystem } from './outside.js';
import type { Side } from './solver.js';
import { drawNoise } from './weighting.js';

/** `M^-1 s = b`, with the Wiener filter's prior if there is one. */
export interface NormalEquations {
  readonly b: Float64Array;
  readonly apply: (maps: Float64Array) => Promise<Float64Array>;
  readonly misfit: (maps: Float64Array) => Promise<Misfit>;
  readonly drawNoise: (random: Random) => Promise<Draw>;
  readonly solve: (sides: readonly Side[]) => Promise<Solution[]>;
}

/** The right side of some data, and their own chi-squared. */
export interface Draw {
  readonly b: Float64Array;
  readonly chiSquared: number;
}

export interface Misfit {
  /** `(d - A s)^T N^-1 (d - A s)`. */
  readonly chiSquared: number;
  /** `b - M^-1 s`, the direction in which the maps get better. */
  readonly descent: Float64Array;
}

export interface Recorded {
  readonly observation: Observation;
  readonly tod: Float64Array;
  /** The values of each of the observation's outside maps. */
  readonly outside?: readonly (Float64Array | undefined)[];
}

export async function normalEquations(
  mapmaker: Mapmaker,
  { observation, tod, outside = [] }: Recorded,
  options: SolveOptions,
): Promise<NormalEquations> {
  const ridge = (options.priorRms ?? Infinity) ** -2;
  const [others, theirMaps] = [outsideSystem(observation), concatenate(outside.map((map) => map ?? []))];
  async function weighed(data: Float64Array, maps: Float64Array): Promise<Draw> {
    await setImmediate();
    const weighted = mapmaker.weighting.apply(data);
    const ours = { b: await mapmaker.adjoint(weighted), chiSquared: dot(data, weighted) };
    if (!others) return ours;
    const whiten = diagonal(others.weights.map(Math.sqrt)).apply;
    const white = whiten(maps);
    return {
      b: add(ours.b, others.response.transpose(whiten(white))),
      chiSquared: ours.chiSquared + dot(white, white),
    };
  }
  return {
    b: (await weighed(tod, theirMaps)).b,
    apply: async (maps) => add((await mapmaker.precision([maps]))[0], maps, ridge),
    // Subtracting in the data, and not after the projection, keeps a bright sky's rounding out of the null space.
    async misfit(maps) {
      const left = others ? subtract(theirMaps, others.response.apply(maps)) : theirMaps;
      const { b, chiSquared } = await weighed(subtract(tod, await mapmaker.forward(maps)), left);
      return { chiSquared, descent: add(b, maps, -ridge) };
    },
    drawNoise(random) {
      const [ours, levels] = [drawNoise(observation, random), others?.weights.map((own) => own && own ** -0.5)];
      return weighed(ours, levels ? product(random.normals(levels.length), levels) : theirMaps);
    },
    solve: (sides) => mapmaker.solve(sides, options),
  };
}
