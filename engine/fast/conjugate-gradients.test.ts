import { expect, test } from 'vitest';
import { range } from '../vectors.js';
import { relativeError } from './engine.testkit.js';
import { solve, startOf } from './solve.js';

const diagonal = Float64Array.from(range(400), (i) => 0.97 ** i);
const inverse = (vector) => vector.map((value, i) => value / diagonal[i]);
const b = diagonal.map(Math.sqrt);

function solveIn(stages, maxIterations = 300, state = startOf(b, false)) {
  const steps = solve(state, b, stages, { tolerance: 1e-9, maxIterations });
  let next = steps.next();
  while (!next.done) next = steps.next(next.value.map((value, i) => value * diagonal[i]));
  return next.value;
}

const firstStall = (history, patience) => history.findIndex((residual, i) => residual > history[i - patience] / 2);

test.each([3, 20])('a stage hands over as soon as %i iterations fail to halve the residual', (patience) => {
  const slow = { precondition: (residual) => residual, patience };
  const alone = solveIn([slow]);
  expect(alone.stopReason).toBe('max-iterations');
  const stall = firstStall(alone.history, patience);

  const { iterations, maps } = solveIn([slow, { precondition: inverse, patience: Infinity }]);
  expect(iterations).toBe(stall + 1);
  expect(relativeError(maps, inverse(b))).toBeLessThan(1e-12);
});

test('a copy of the state goes on as the solve itself would', () => {
  const stages = [{ precondition: (residual) => residual.map((value, i) => value * 1.02 ** i), patience: Infinity }];
  const state = startOf(b, false);
  solveIn(stages, 20, state);
  const [resumed, whole] = [solveIn(stages, 300, structuredClone(state)), solveIn(stages)];
  expect(whole.stopReason).toBe('converged');
  expect(resumed.iterations).toBe(whole.iterations);
  expect(resumed.residual).toBeLessThanOrEqual(1e-9);
});
