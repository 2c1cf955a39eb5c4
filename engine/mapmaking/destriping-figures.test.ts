// The figures of Naess and Louis (2023), "Large-scale power loss in ground-based CMB mapmaking". What a smooth sky does
// within a pixel is no part of the model, and weights that distrust slow signals turn that into a loss on large scales.
import { Matrix } from 'ml-matrix';
import { expect, test } from 'vitest';
import { fixedRuns } from '../instrument/baselines.js';
import { randomStream } from '../random.js';
import { dot, product, range } from '../vectors.js';
import { compose, symmetric, transposed } from './operator.js';
import { plainSystem, solveAll } from './solver.js';
import { destriperOf, weightingOf } from './weighting.js';

/** Each sample reads one pixel. */
function pointingAt(pixels, columns) {
  const transpose = (data) => {
    const map = new Float64Array(columns);
    for (let t = 0; t < data.length; t++) map[pixels[t]] += data[t];
    return map;
  };
  const apply = (map) => {
    const data = new Float64Array(pixels.length);
    for (let t = 0; t < data.length; t++) data[t] = map[pixels[t]];
    return data;
  };
  return { rows: pixels.length, columns, apply, transpose };
}

/** Only the length and the noise of this observation matter to its weights. */
function observationOf(samples, noise, baselines) {
  return { nside: 1, beam: [[]], pointing: new Float64Array(3 * samples), noise: { sigma: 1, ...noise }, baselines };
}

/** `(A^T N^-1 A)^+ b`. */
async function solved(A, weighting, b, tolerance) {
  const system = plainSystem(compose(transposed(A), weighting, A).apply);
  const [{ maps, stopReason }] = await solveAll(system, [b], { tolerance, maxIterations: 5000 });
  expect(stopReason).toBe('converged');
  return maps;
}

const white = (samples) => symmetric(samples, (data) => data);

test('in one dimension, maximum likelihood keeps 0.39718 of a sine wave that binning keeps whole', async () => {
  // NumPy rounds halves to even.
  const pixels = range(100).map((i) => (i % 10 === 5 ? 2 * Math.round(i / 20) : Math.round(i / 10)) % 10);
  const [A, data] = [pointingAt(pixels, 10), Float64Array.from(range(100), (i) => Math.sin((2 * Math.PI * i) / 100))];
  const wave = range(10).map((p) => Math.sin((2 * Math.PI * p) / 10));
  const window = Math.sin(0.1 * Math.PI) / (0.1 * Math.PI);
  const amplitude = async (weighting) =>
    dot(await solved(A, weighting, A.transpose(weighting.apply(data)), 1e-12), wave) / dot(wave, wave) / window;
  expect(await amplitude(white(100))).toBeCloseTo(1, 4);
  const drifting = weightingOf([observationOf(100, { correlation: { knee: 0.03, slope: 3.5 } })]);
  expect(await amplitude(drifting)).toBeCloseTo(0.39718, 5);
});

const [SIDE, FINE] = [100, 400];

/** The Hartley transform of a square: its Fourier transform with `cos + sin` along each axis, which is real. */
function hartley(values, side) {
  const kernel = new Matrix(
    range(side).map((j) => range(side).map((k) => Math.SQRT2 * Math.cos((2 * Math.PI * j * k) / side - Math.PI / 4))),
  );
  return Float64Array.from(
    kernel
      .mmul(Matrix.from1DArray(side, side, values))
      .mmul(kernel)
      .to1DArray(),
  );
}

/** Of mode `i` of a square, in cycles over its side. */
function cyclesOf(i, side) {
  return Math.hypot(...[i % side, Math.floor(i / side)].map((k) => Math.min(k, side - k)));
}

test('in two dimensions, short baselines lose the published share of the power', async () => {
  // By rows, and then by columns, with four samples to a pixel each way.
  const places = range(2 * FINE ** 2).map((t) =>
    t < FINE ** 2 ? t : (t % FINE) * FINE + (Math.floor(t / FINE) % FINE),
  );
  const nearest = (k) => Math.floor(k / 4 + 0.5) % SIDE;
  const pixels = Int32Array.from(places, (i) => SIDE * nearest(Math.floor(i / FINE)) + nearest(i % FINE));
  const [A, { length }] = [pointingAt(pixels, SIDE ** 2), places];
  const spectrum = Float64Array.from(range(FINE ** 2), (i) => {
    const l = cyclesOf(i, FINE) / SIDE;
    return Math.exp(-9 * l ** 2) / Math.max(l, 0.005) ** 2;
  });

  // They average the power of 400 skies. Its mean needs none: a mode of the map is a linear figure of the sky, and its
  // variance follows from the spectrum. The modes of a bin are all but uncorrelated, so one mix stands for them all.
  async function meanPower(weighting, bin) {
    const signs = randomStream(bin, 'modes')
      .normals(SIDE ** 2)
      .map(Math.sign);
    const mix = hartley(
      signs.map((sign, i) => (Math.floor(cyclesOf(i, SIDE)) === bin ? sign : 0)),
      SIDE,
    );
    const onData = weighting.apply(A.apply(await solved(A, weighting, mix, 1e-3)));
    const onModes = hartley(pointingAt(places, FINE ** 2).transpose(onData), FINE);
    return dot(spectrum, product(onModes, onModes));
  }
  const bins = [1, 10];
  const binned = await Promise.all(bins.map((bin) => meanPower(white(length), bin)));
  for (const [samples, published] of [
    [4, [0.25, 0.26]],
    [16, [0.777, 0.804]],
    [64, [0.988, 0.997]],
  ]) {
    const { weighting } = destriperOf(observationOf(length, {}, { lengths: fixedRuns(length, samples) }));
    for (const [i, bin] of bins.entries()) {
      const share = (await meanPower(weighting, bin)) / binned[i];
      // One sky scatters by up to 0.1, so this is three standard errors of their mean.
      expect(Math.abs(share - published[i])).toBeLessThan(0.015);
    }
  }
});
