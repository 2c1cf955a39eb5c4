import { expect, test } from 'vitest';
import { randomStream } from '../engine/random.js';
import { norm, subtract, sum } from '../engine/vectors.js';
import { observationOf } from '../properties/generators/scans.js';
import { tabulate } from './arrays.js';
import { circulant } from './circulant.js';
import { denseSystem } from './dense-system.js';
import { toSky, Z } from './geometry.js';
import { tapsAt } from './interpolation.js';
import { locate, pixelCenter, pixelCenters } from './pixels.js';
import { streamingSystem } from './streaming-system.js';

const peak = (x, y, weight) => ({ x, y, weight });
const example = {
  ...{ nside: 3, samples: 37, coverage: 'full', weighting: 'flagged', sigma: 3, seed: 5, polarized: true },
  beam: [[peak(0.3, -1, 1), peak(0, 0.2, -0.4)], []],
  otherBeams: [[[peak(1, 1, 0.5)], [peak(-0.7, 0.1, 0.9)]]],
  correlation: { knee: 0.1, slope: 1.5 },
};
const models = { baselines: { length: 8, cut: 'any' }, bilinear: true, components: 2 };
const gap = (actual, expected) => norm(subtract(actual, expected)) / norm(expected);

test.each([
  [0, {}],
  [1e9, {}],
  [1e9, models],
  [0, { ...models, correlation: undefined }],
])('the streaming oracle equals the dense one, keeping %d bytes, with %j', async (kept, more) => {
  const observation = observationOf({ ...example, ...more });
  const [streaming, dense] = [streamingSystem(observation, kept), denseSystem(observation)];
  const [signal, data] = [dense.columns, dense.rows].map((length) => randomStream(1, length).normals(length));
  const withNaN = data.map((value, t) => (observation.noise.weights[t] === 0 ? NaN : value));
  expect(withNaN.includes(NaN)).toBe(true);
  expect(gap(await streaming.forward(signal), dense.forward(signal))).toBeLessThan(1e-14);
  expect(gap(await streaming.adjoint(data), dense.adjoint(data))).toBeLessThan(1e-14);
  expect(gap(await streaming.adjoint(data.map(Math.abs), 'bound'), dense.adjointBound(data))).toBeLessThan(1e-14);
  expect(gap(await streaming.project(withNaN), dense.project(data))).toBeLessThan(1e-13);
  expect(gap(await streaming.precision(signal), dense.precision(signal))).toBeLessThan(1e-13);
  const summed = (terms) => signal.map((_, i) => sum(terms.map(({ column, value }) => (column === i ? value : 0))));
  expect(gap(summed(streaming.row(40)), summed(dense.entries[40]))).toBeLessThan(1e-14);
});

test('the bilinear shares are those that healpy 1.20.1 gives', () => {
  const taps = tapsAt(2, toSky(Z, [1, 0.3, 0]), true).map(({ pixel, share }) => [pixel, share.toFixed(6)]);
  expect(Object.fromEntries(taps)).toEqual({ 11: '0.069916', 4: '0.522453', 12: '0.251927', 13: '0.155703' });
});

test.each([1, 2, 64, 10_007])('a circulant of length %d scales a wave by its gain', (length) => {
  const cycles = Math.floor(length / 3);
  const wave = Float64Array.from(
    tabulate(length, (t) => Math.cos((2 * Math.PI * ((cycles * t) % length)) / length + 1)),
  );
  const scaled = wave.map((value) => value * (2 + cycles / length));
  expect(gap(circulant(length, (c) => 2 + c / length)(wave), scaled)).toBeLessThan(1e-13);
});

test.each([1, 2, 5])('each center at nside %d lies in its own pixel', (nside) => {
  pixelCenters(nside).forEach((center, pixel) => {
    expect([locate(nside, center).pixel, pixelCenter(nside, pixel)]).toEqual([pixel, center]);
  });
});
