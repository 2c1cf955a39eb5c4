// Maps of other experiments as further data. Each sees one mix of our maps, pixel by pixel, with white noise.
import { dimensionsOf, type Observation } from '../instrument/observation.js';
import { concatenate } from '../vectors.js';
import { acrossMaps, compose, diagonal, stackRows, transposed, type Operator } from './operator.js';

/** The rows are those of the outside maps, one after the other. */
export interface OutsideSystem {
  readonly response: Operator;
  /** The inverse variance of each row. */
  readonly weights: Float64Array;
  /** Their part of `M^-1`. */
  readonly precision: Operator;
}

export function outsideSystem(observation: Observation): OutsideSystem | undefined {
  const [{ outside = [] }, { stokes, pixels }] = [observation, dimensionsOf(observation)];
  if (outside.length === 0) return undefined;
  const response = stackRows(outside.map((map) => acrossMaps([map.response], stokes, pixels)));
  const weights = concatenate(outside.map((map) => map.weights));
  return { response, weights, precision: compose(transposed(response), diagonal(weights), response) };
}
