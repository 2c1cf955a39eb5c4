import { expect, test } from 'vitest';
import { dot, range, subtract } from '../vectors.js';
import { startIteration, step } from './conjugate-gradients.js';

const diagonal = Float64Array.from(range(400), (i) => 0.97 ** i);
const times = (vector) => vector.map((value, i) => value * diagonal[i]);
const b = diagonal.map(Math.sqrt);
const precondition = (residual) => residual.map((value, i) => value * 1.02 ** i);

function fallsOf(state, count) {
  return range(count).map(() => {
    const steps = step(state, precondition);
    expect(steps.next(times(steps.next().value)).value).toBe(true);
    return state.fall;
  });
}

test('the falls add up to what chi-squared has lost', () => {
  const state = startIteration(b);
  const fallen = fallsOf(state, 15).at(-1);
  const error = subtract(
    state.current.maps,
    b.map((value, i) => value / diagonal[i]),
  );
  // At the start each of the 400 modes holds 1.
  expect(dot(error, times(error))).toBeCloseTo(400 - fallen, 9);
});

test('a copy of the record goes on as the iteration itself does', () => {
  const state = startIteration(b);
  fallsOf(state, 10);
  const copy = structuredClone(state);
  expect(fallsOf(copy, 10)).toEqual(fallsOf(state, 10));
  expect(copy).toEqual(state);
});
