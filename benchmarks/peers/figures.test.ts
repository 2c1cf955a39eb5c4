import { expect, test } from 'vitest';
import { figuresOf } from './figures.js';

const solved = (seconds, more = {}) => ({
  seconds,
  cpuSeconds: seconds,
  iterations: 50,
  tolerance: 1e-6,
  residual: 9e-7,
  ...more,
});
const againstSciPy = (fast, scipy) =>
  figuresOf({ operators: {}, solves: { '1-D': fast, '1-D, SciPy plain': scipy } }).find(({ what }) =>
    what.endsWith('than SciPy, plain'),
  );

test('a ratio is held against its goal', () => {
  expect(againstSciPy(solved(2), solved(100))).toMatchObject({ value: 50, met: true });
  expect(againstSciPy(solved(2), solved(98))).toMatchObject({ value: 49, met: false });
});

test('time that a peer spent waiting for a core does not count', () => {
  expect(againstSciPy(solved(2), solved(400, { cpuSeconds: 80 }))).toMatchObject({ value: 40, met: false });
});

test("a solve that missed its tolerance, ours or the peer's, meets no goal", () => {
  expect(againstSciPy(solved(1, { residual: 2e-6 }), solved(100))).toMatchObject({ value: 100, met: false });
  expect(againstSciPy(solved(1), solved(100, { residual: 2e-6 }))).toMatchObject({ value: 100, met: false });
});

test('a figure whose parts are unfinished is left out', () => {
  expect(againstSciPy(solved(1), undefined)).toBeUndefined();
});
