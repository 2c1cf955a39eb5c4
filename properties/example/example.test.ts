// What docs/method.md says of its example.
import { expect, test } from 'vitest';
import { range, rootMeanSquare, standardDeviation, sum } from '../../engine/vectors.js';
import { unpackMap } from '../../harness/results/packed-map.js';
import { workedExample } from './example.js';
import { exampleSchema } from './result.js';

const example = exampleSchema.parse(await workedExample());

test('the colors are the intensity, the slope and the curvature, and U is orthogonal', () => {
  expect(example.colors.slice(0, 3).map((color) => color.map(Math.sign).join())).toEqual([
    '1,1,1,1',
    '1,1,-1,-1',
    '1,-1,-1,1',
  ]);
  expect(example.gram).toEqual(range(24).map((i) => range(24).map((j) => expect.closeTo(Number(i === j), 14))));
});

test('off the blocks, the whole sky leaves only sampling error, and half the sky does not', () => {
  const offBlocks = (rows) =>
    Math.max(...rows.flatMap((row, i) => row.filter((_, j) => i >> 2 !== j >> 2).map(Math.abs)));
  // A correlation coefficient of Nt samples scatters by about Nt^-1/2; this allows five times that.
  expect(offBlocks(example.coupling.full)).toBeLessThan(5 / Math.sqrt(example.samples));
  // Between the monopole and the dipole along z it is sqrt(3) / 2 for a narrow beam.
  expect(offBlocks(example.coupling.half)).toBeGreaterThan(0.5);
});

test('three colors are null at l = 0, one at l = 1 and none beyond', () => {
  const ranks = example.spectra.map(({ eigenvalues }) => eigenvalues.filter((value) => Math.abs(value) > 1e-14).length);
  expect(ranks).toEqual([1, 3, 4, 4, 4]);
  expect(example.spectra.map(({ predictedRank }) => predictedRank)).toEqual(ranks);
});

test('filtering takes an offset from the pure map, and what then differs is noise', () => {
  const [pure, filtered] = ['pure', 'filtered'].map((name) => Float64Array.from(unpackMap(example.maps[name])));
  const removed = pure.map((value, p) => value - filtered[p]);
  expect(standardDeviation(removed)).toBeLessThan(1e-4 * Math.abs(sum(removed) / removed.length));
  // Five standard deviations each.
  expect(Math.abs(example.chiSquared - 765)).toBeLessThan(5 * Math.sqrt(2 * 765));
  expect(Math.abs(rootMeanSquare(example.scaledDifference) - 1)).toBeLessThan(5 / Math.sqrt(2 * 192));
});
