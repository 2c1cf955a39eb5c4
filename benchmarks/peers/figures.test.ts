import { expect, test } from 'vitest';
import { figuresOf } from './figures.js';

const solved = (seconds, more = {}) => [
  { seconds, cpuSeconds: seconds, iterations: 50, tolerance: 1e-6, residual: 9e-7, regions: [], ...more },
];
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

test('a quick solve that missed its tolerance meets no goal', () => {
  expect(againstSciPy(solved(1, { residual: 2e-6 }), solved(100))).toMatchObject({ value: 100, met: false });
});

test('a figure whose parts are unfinished is left out', () => {
  expect(againstSciPy(solved(1), undefined)).toBeUndefined();
});

test('half-sky maps that differ by over 1 % miss that goal, however large their error', () => {
  const both = solved(1, { regions: [{ coverage: 0.5, difference: 0.011, error: 1 }] });
  const figures = figuresOf({ operators: {}, solves: { '2-D, half sky': [...both, ...both] } });
  expect(figures.at(-2)).toMatchObject({ value: 0.011, met: false });
});

test.each([
  [0.04, true],
  [0.06, false],
])('half-sky maps that differ by %d agree only if that is within their error of 0.05', (difference, met) => {
  const [ours] = solved(1, { regions: [{ coverage: 0.5, difference: 0, error: 0.05 }] });
  const [plain] = solved(6, { regions: [{ coverage: 0.5, difference, error: 0.5 }] });
  const figures = figuresOf({ operators: {}, solves: { '2-D, half sky': [ours, plain] } });
  expect(figures.at(-1)).toMatchObject({ value: difference / 0.05, met });
});
