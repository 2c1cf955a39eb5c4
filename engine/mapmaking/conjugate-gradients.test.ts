import { expect, test } from 'vitest';
import { dot, range, subtract } from '../vectors.js';
import { startIteration, step } from './conjugate-gradients.js';

const diagonal = Float64Array.from(range(400), (i) => 0.97 ** i);
const times = (vector) => vector.map((value, i) => value * diagonal[i]);
const b = diagonal.map(Math.sqrt);
const precondition = (residual) => residual.map((value, i) => value * 1.02 ** i);

function stepsOf(state, count) {
  return range(count).map(() => {
    const steps = step(state, precondition);
    expect(steps.next(times(steps.next().value)).value).toBe(true);
    return state.current.misfit;
  });
}

test('each step leaves an error that is conjugate to the maps so far', () => {
  const state = startIteration(b);
  stepsOf(state, 15);
  const { maps } = state.current;
  const error = subtract(
    maps,
    b.map((value, i) => value / diagonal[i]),
  );
  expect(dot(maps, times(error))).toBeCloseTo(0, 9);
  // At the start each of the 400 modes holds 1.
  expect(dot(error, times(error))).toBeCloseTo(400 - dot(maps, b), 9);
  expect(dot(maps, b)).toBeGreaterThan(200);
});

test('a copy of the record goes on as the iteration itself does', () => {
  const state = startIteration(b);
  stepsOf(state, 10);
  const copy = structuredClone(state);
  expect(stepsOf(copy, 10)).toEqual(stepsOf(state, 10));
  expect(copy).toEqual(state);
});
