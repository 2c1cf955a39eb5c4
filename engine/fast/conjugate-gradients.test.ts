import { expect, test } from 'vitest';
import { range } from '../vectors.js';
import { conjugateGradients } from './conjugate-gradients.js';
import { relativeError } from './engine.testkit.js';

const diagonal = Float64Array.from(range(400), (i) => 0.97 ** i);
const inverse = (vector) => vector.map((value, i) => value / diagonal[i]);
const b = diagonal.map(Math.sqrt);

function solveIn(stages) {
  const solve = conjugateGradients(b, stages, { tolerance: 1e-9, maxIterations: 300 }, { history: [] }, false);
  let state = solve.next();
  while (!state.done) state = solve.next(state.value.vector.map((value, i) => value * diagonal[i]));
  return state.value;
}

test.each([3, 20])('a stage hands over as soon as %i iterations fail to halve the residual', (patience) => {
  const slow = { precondition: (residual) => residual, patience };
  const alone = solveIn([slow]);
  expect(alone.stopReason).toBe('max-iterations');
  const stall = alone.history.findIndex((residual, i) => residual > alone.history[i - patience] / 2);

  const { iterations, maps } = solveIn([slow, { precondition: inverse, patience: Infinity }]);
  expect(iterations).toBe(stall + 1);
  expect(relativeError(maps, inverse(b))).toBeLessThan(1e-12);
});
