// The least-squares problem of some data (eq. 2.19), for any engine.
import { setImmediate } from 'node:timers/promises';
import { dimensionsOf, type Observation } from '../instrument/observation.js';
import type { Random } from '../random.js';
import { total } from '../ranks.js';
import { add, concatenate, dot, product, range, subtract } from '../vectors.js';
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
  /** Of streams that lie end to end: each one's place among all the job's. By default each detector is one. */
  readonly streams?: readonly { readonly id: number; readonly length: number }[];
}

export function streamsIn({ observation, streams }: Omit<Recorded, 'tod'>): NonNullable<Recorded['streams']> {
  const { samples, detectors } = dimensionsOf(observation);
  return streams ?? (observation.share?.detectors ?? range(detectors)).map((id) => ({ id, length: samples }));
}

/** Each stream has random numbers of its own, so its noise does not depend on which process holds it. */
export function drawByStream(data: Omit<Recorded, 'tod'>, random: Random): Float64Array {
  const each = streamsIn(data).map(({ id, length }) => (id === 0 ? random : random.branch(id)).normals(length));
  return drawNoise(data.observation, { normals: () => concatenate(each) });
}

export async function normalEquations(
  mapmaker: Mapmaker,
  { observation, tod, outside = [], streams }: Recorded,
  options: SolveOptions,
): Promise<NormalEquations> {
  const ridge = (options.priorRms ?? Infinity) ** -2;
  const [others, theirMaps] = [outsideSystem(observation), concatenate(outside.map((map) => map ?? []))];
  async function weighed(data: Float64Array, maps: Float64Array): Promise<Draw> {
    await setImmediate();
    const weighted = mapmaker.weighting.apply(data);
    const ours = { b: await mapmaker.adjoint(weighted), chiSquared: total(observation, dot(data, weighted)) };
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
      const [ours, levels] = [
        drawByStream({ observation, streams }, random),
        others?.weights.map((own) => own && own ** -0.5),
      ];
      return weighed(ours, levels ? product(random.branch('outside').normals(levels.length), levels) : theirMaps);
    },
    solve: (sides) => mapmaker.solve(sides, options),
  };
}
