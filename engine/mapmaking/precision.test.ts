import { expect, test } from 'vitest';
import { square, sumOver } from '../../analytic/arrays.js';
import { systemOf } from '../../analytic/oracle.js';
import { pixelCenters } from '../../analytic/pixels.js';
import { realHarmonic } from '../../analytic/polynomials.js';
import { uniformScan } from '../instrument/scans.js';
import { randomStream } from '../random.js';
import { concatenate } from '../vectors.js';
import { colorMaps } from './colors.js';
import { colorSpectra } from './covariance.js';
import { withMapmaker } from './mapmaker.js';
import { referenceEngine } from './reference.js';
import { tracedPrecision } from './traced-precision.js';

const beam = [0.2, 0.5].map((x) => [
  { x: 0, y: 0, weight: 0.6 },
  { x, y: 0.1, weight: -0.4 },
]);
const observation = {
  nside: 2,
  beam,
  otherBeams: [beam.toReversed()],
  pointing: uniformScan(50, 1, randomStream(1, 'scan')),
  noise: { sigma: 3, weights: new Float64Array(100).map((_, t) => t % 3) },
};

test('M-bar inverse is the trace over pixels of the dense M^-1 (eq. 2.13)', () => {
  const matrix = square(96, (i, j) => Number(i === j)).map(systemOf(observation).precision);
  const expected = square(2, (f, g) =>
    expect.closeTo(
      sumOver(48, (p) => matrix[48 * f + p][48 * g + p]),
      13,
    ),
  );
  expect(tracedPrecision(observation)).toEqual(expected);
});

test('hits count the peaks of unflagged samples', async () => {
  const expected = new Float64Array(96);
  systemOf(observation).entries.forEach((row, t) =>
    row.forEach(({ column }) => (expected[column] += Math.sign(t % 3))),
  );
  expect(await withMapmaker(referenceEngine, observation, (mapmaker) => mapmaker.tally('hits'))).toEqual(expected);
});

test('arrays of the wrong length are refused by name', async () => {
  await expect(referenceEngine.prepare({ ...observation, otherBeams: [] })).rejects.toThrow(
    'noise.weights has 100 values, but needs 50',
  );
  const forward = withMapmaker(referenceEngine, observation, (mapmaker) => mapmaker.forward(new Float64Array(48)));
  await expect(forward).rejects.toThrow('The signal has 48 values, but needs 96');
});

test('the power spectrum of each color holds that color’s harmonic alone', () => {
  const [a, b] = [
    { l: 2, m: 1 },
    { l: 3, m: -3 },
  ].map((mode) => pixelCenters(8).map((r) => realHarmonic(mode, r)));
  const signal = concatenate([1, -1].map((sign) => a.map((value, p) => value + sign * b[p])));
  const colors = [
    [0.5, 0.5],
    [0.5, -0.5],
  ];
  const spectra = colorSpectra(colorMaps(colors, signal), 8, 3);
  const expected = [
    [0, 0, 1 / 5, 0],
    [0, 0, 0, 1 / 7],
  ];
  expect(spectra.map((spectrum) => [...spectrum])).toEqual(
    expected.map((row) => row.map((value) => expect.closeTo(value, 6))),
  );
});
