import { peakCount } from '../../engine/instrument/beam.js';
import { dimensionsOf } from '../../engine/instrument/observation.js';
import type { Mapmaker, SolveOptions } from '../../engine/mapmaking/mapmaker.js';
import { add, norm, subtract } from '../../engine/vectors.js';
import type { Data } from '../../harness/scenario/data.js';
import { arithmeticOf } from '../../properties/arithmetic.js';

/** `M^-1 s = b` for some data, with the Wiener filter's prior if there is one. */
export interface NormalEquations {
  readonly b: Float64Array;
  readonly apply: (maps: Float64Array) => Promise<Float64Array>;
  /** `norm(b - M^-1 s) / norm(b)`. */
  readonly residualOf: (maps: Float64Array) => Promise<number>;
  /** The tolerance, and the rounding in our own evaluation of a residual. */
  readonly limit: number;
}

export async function normalEquations(
  mapmaker: Mapmaker,
  { observation, tod }: Data,
  { tolerance, priorRms = Infinity }: SolveOptions,
): Promise<NormalEquations> {
  const b = await mapmaker.project(tod);
  const { rows, pixels, bins } = dimensionsOf(observation);
  const terms = peakCount(observation.beam) * (1 + rows / (bins * pixels));
  const apply = async (maps: Float64Array): Promise<Float64Array> =>
    add((await mapmaker.precision([maps]))[0], maps, priorRms ** -2);
  return {
    b,
    apply,
    async residualOf(maps) {
      const left = norm(subtract(b, await apply(maps)));
      return left === 0 ? 0 : left / norm(b);
    },
    limit: tolerance + arithmeticOf('float64').rounding(terms),
  };
}
