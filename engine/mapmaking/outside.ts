// Maps of other experiments as further data. Each holds the mean over each pixel of one mix of our maps, with white noise.
import { dimensionsOf, type Observation, type OutsideMap } from '../instrument/observation.js';
import { concatenate, sum } from '../vectors.js';
import { acrossMaps, added, compose, diagonal, stackRows, transposed, type Operator } from './operator.js';
import { interpolatedPart, meanLessCenter } from './pixel-means.js';

/** The rows are those of the outside maps, one after the other. */
export interface OutsideSystem {
  readonly response: Operator;
  /** The same for a signal that holds the pixels' means already. */
  readonly ofMeans: Operator;
  /** The inverse variance of each row. */
  readonly weights: Float64Array;
  /** Their part of `M^-1`. */
  readonly precision: Operator;
}

export function outsideSystem(observation: Observation): OutsideSystem | undefined {
  const [{ outside = [], nside }, { stokes, pixels }] = [observation, dimensionsOf(observation)];
  if (outside.length === 0) return undefined;
  const mixed = (mix: readonly number[]): Operator => acrossMaps([mix], stokes, pixels);
  const response = stackRows(
    outside.map((map) => {
      const smooth = interpolatedMix(observation, map);
      const change = smooth ? [compose(meanLessCenter(nside, map.weights), mixed(smooth))] : [];
      return added([mixed(map.response), ...change]);
    }),
  );
  const [ofMeans, weights] = [
    stackRows(outside.map((map) => mixed(map.response))),
    concatenate(outside.map((map) => map.weights)),
  ];
  return { response, ofMeans, weights, precision: compose(transposed(response), diagonal(weights), response) };
}

/** What an outside map sees of each of our maps by way of the interpolation, if there is any. */
export function interpolatedMix(observation: Observation, { response }: OutsideMap): number[] | undefined {
  const part = interpolatedPart(observation);
  return part && response.map((_, g) => sum(response.map((gain, f) => gain * part[f][g])));
}
