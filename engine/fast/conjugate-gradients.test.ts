import { describe, expect, test, vi } from 'vitest';
import { norm, range } from '../vectors.js';
import { conjugateGradients } from './conjugate-gradients.js';
import { relativeError } from './engine.testkit.js';

const diagonal = Float64Array.from(range(400), (i) => 0.97 ** i);
const inverse = (vector) => vector.map((value, i) => value / diagonal[i]);
const b = diagonal.map(Math.sqrt);

function solveIn(stages, tolerance = 1e-9, maxIterations = 300) {
  const solve = conjugateGradients(b, stages, { tolerance, maxIterations }, { history: [] }, false);
  let state = solve.next();
  while (!state.done) state = solve.next(state.value.vector.map((value, i) => value * diagonal[i]));
  return state.value;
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

describe('a damped stage', () => {
  const plain = { precondition: (residual) => residual, patience: 3 };
  const exact = { precondition: inverse, patience: Infinity };
  const firstWeak = 200;
  const weak = Uint32Array.from(range(400).slice(firstWeak));
  /** An eighth of the allowed residual, over the norm of the maps with which the plain stage stalls. */
  function ridgeAt(tolerance) {
    const stall = firstStall(solveIn([plain]).history, plain.patience);
    return (tolerance * norm(b)) / 8 / norm(solveIn([plain], 0, stall).maps);
  }
  const dampedInverse = (ridge) => (vector) =>
    vector.map((value, i) => value / (diagonal[i] + (i >= firstWeak ? ridge : 0)));

  test('gives the solution with a ridge on its unknowns, and the residual without', () => {
    const precondition = dampedInverse(ridgeAt(0.02));
    const { maps, residual, stopReason } = solveIn([plain, { precondition, patience: 20, damped: weak }, exact], 0.02);
    expect(stopReason).toBe('converged');
    expect(relativeError(maps, precondition(b))).toBeLessThan(1e-12);
    const fitted = maps.map((value, i) => value * diagonal[i]);
    expect(residual).toBeCloseTo(relativeError(fitted, b), 12);
  });

  test('weakens a ridge that keeps the tolerance out of reach', () => {
    const precondition = dampedInverse(ridgeAt(1e-4));
    const fitted = precondition(b).map((value, i) => value * diagonal[i]);
    expect(relativeError(fitted, b)).toBeGreaterThan(1e-4);
    const endless = { precondition, patience: Infinity, damped: weak };
    const last = { ...exact, precondition: vi.fn(inverse) };
    expect(solveIn([plain, endless, last], 1e-4).stopReason).toBe('converged');
    expect(last.precondition).not.toHaveBeenCalled();
  });

  test('hands on if it breaks down', () => {
    const broken = { precondition: (residual) => residual.map(() => 0), patience: 20, damped: weak };
    expect(solveIn([plain, broken, exact]).stopReason).toBe('converged');
  });

  test('goes on past the tolerance while only the blend meets it', () => {
    const slow = { ...plain, patience: 100 };
    const past = (stage) => solveIn([plain, stage, exact], 0.02).history.filter((residual) => residual <= 0.02).length;
    expect(past(slow)).toBe(1);
    expect(past({ ...slow, damped: new Uint32Array(0) })).toBeGreaterThan(1);
  });
});
