// The least-squares problem of some data (eq. 2.19), for any engine.
import { setImmediate } from 'node:timers/promises';
import type { Observation } from '../instrument/observation.js';
import type { Random } from '../random.js';
import { add, dot, subtract } from '../vectors.js';
import type { Solution } from './conjugate-gradients.js';
import type { Mapmaker, SolveOptions } from './mapmaker.js';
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

export async function normalEquations(
  mapmaker: Mapmaker,
  { observation, tod }: { readonly observation: Observation; readonly tod: Float64Array },
  options: SolveOptions,
): Promise<NormalEquations> {
  const ridge = (options.priorRms ?? Infinity) ** -2;
  async function weighed(data: Float64Array): Promise<Draw> {
    await setImmediate();
    const weighted = mapmaker.weighting.apply(data);
    return { b: await mapmaker.adjoint(weighted), chiSquared: dot(data, weighted) };
  }
  return {
    b: (await weighed(tod)).b,
    apply: async (maps) => add((await mapmaker.precision([maps]))[0], maps, ridge),
    // Subtracting in the data, and not after the projection, keeps a bright sky's rounding out of the null space.
    async misfit(maps) {
      const { b, chiSquared } = await weighed(subtract(tod, await mapmaker.forward(maps)));
      return { chiSquared, descent: add(b, maps, -ridge) };
    },
    drawNoise: (random) => weighed(drawNoise(observation, random)),
    solve: (sides) => mapmaker.solve(sides, options),
  };
}
