import { expect, test } from 'vitest';
import { streamsOf } from '../instrument/streams.js';
import { weightingOf } from '../mapmaking/weighting.js';
import { randomStream } from '../random.js';
import { dot, standardDeviation, sum } from '../vectors.js';
import { sampledNoise } from './sampled-noise.js';

const [samples, detectors, count] = [8192, 2, 6000];
const rows = samples * detectors;
const correlation = { knee: 0.05, slope: 1 };
const series = (value) => Float64Array.from({ length: rows }, (_, t) => value(t));
const stretches = [
  { length: 5000, correlation },
  { length: 3192 },
  { length: 8192, correlation: { knee: 0.01, slope: 2 } },
];

const NOISES = {
  white: { sigma: 2 },
  correlated: { sigma: 2, correlation },
  weighted: { sigma: 2, correlation, weights: series((t) => (t < samples ? 1 : 9) * (t % 4096 < 10 ? 0 : 1)) },
  'in stretches': { sigma: 2, stretches },
};
const DATA = {
  offsets: series((t) => (t < samples ? 1 : -2)),
  wave: series((t) => Math.sin((2 * Math.PI * t) / 256)),
  rough: randomStream(1, 'data').normals(rows),
};

const squares = (noise, data) =>
  sampledNoise(noise, samples, detectors, count).map(
    (terms) => sum(terms.map(({ row, factor }) => factor * data[row])) ** 2,
  );
const blind = { nside: 1, beam: [[]], otherBeams: [[[]]], pointing: new Float64Array(3 * samples) };
const exact = (noise, data) => dot(data, weightingOf(streamsOf({ ...blind, noise })).apply(data));

test.each(Object.keys(NOISES).flatMap((noise) => ['wave', 'rough'].map((data) => [noise, data])))(
  'the draws give the chi-squared of %s noise for %s data, within five deviations',
  (noise, data) => {
    const drawn = squares(NOISES[noise], DATA[data]);
    const deviation = standardDeviation(drawn) * Math.sqrt(count);
    expect(Math.abs(sum(drawn) - exact(NOISES[noise], DATA[data]))).toBeLessThan(5 * deviation);
    expect(deviation).toBeLessThan(0.1 * sum(drawn));
  },
);

test("each detector's offset gets its small weight exactly", () => {
  expect(sum(squares(NOISES.correlated, DATA.offsets)) / exact(NOISES.correlated, DATA.offsets)).toBeCloseTo(1, 9);
});
