// The natural shapes of the arrays that the operations take and give.
import type { OperationName, Requests } from '../../engine/implementation.js';
import { dataShape, dimensionsOf, signalShape } from '../../engine/instrument/observation.js';
import type { Shape } from './messages.js';

const REPLY_SHAPES: { [Name in OperationName]: (request: Requests[Name]) => Shape } = {
  pixelize: ({ theta }) => [theta.length],
  patternPeaks: () => [NaN, 3],
  forward: ({ observation }) => dataShape(observation),
  adjoint: ({ observation }) => signalShape(observation),
  solve: ({ observation }) => signalShape(observation),
  solveMany: ({ observation, tods }) => [tods.length, ...signalShape(observation)],
  filter: ({ observation }) => signalShape(observation),
  harmonicBlocks: ({ beam, lmax }) => [lmax + 1, beam.length, beam.length],
  colors: ({ beam }) => [beam.length, beam.length],
  colorMaps: ({ colors, signal }) => [colors.length, signal.length / colors[0].length],
  covarianceRow: ({ colors, observation }) => [colors.length, dimensionsOf(observation).pixels],
};

/** The shape of the main array of a reply. The number of a pattern's peaks is the candidate's to say, and NaN here. */
export function replyShape<Name extends OperationName>(name: Name, request: Requests[Name]): Shape {
  return REPLY_SHAPES[name](request);
}

export function formatShape(shape: Shape): string {
  return `(${shape.map((length) => (Number.isNaN(length) ? 'any' : length)).join(', ')})`;
}
