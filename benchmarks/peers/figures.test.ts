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

const onPatch = (ours, ...way) =>
  figuresOf({ operators: {}, solves: {}, patch: { ours: solved(2, { error: ours }), peers: { peer: way } } }).at(-1);

test('on the patch a peer is timed to our error, or else gives a lower bound', () => {
  expect(onPatch(0.1, solved(5, { error: 3 }), solved(18, { error: 0.09 }))).toMatchObject({
    what: 'Patch: times faster than peer',
    value: 9,
    met: false,
  });
  expect(onPatch(0.1, solved(30, { error: 3 }))).toMatchObject({
    what: expect.stringContaining('not yet come as close'),
    value: 15,
    met: true,
  });
});

test('on the patch, neither our own wrong maps nor a peer that broke down meets the goal', () => {
  expect(onPatch(0.3, solved(30, { error: 3 })).met).toBe(false);
  expect(onPatch(0.1, solved(30, { error: NaN })).met).toBe(false);
  expect(onPatch(0.1, solved(30, { error: null })).met).toBe(false);
});
