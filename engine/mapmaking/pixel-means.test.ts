import { expect, test } from 'vitest';
import { randomStream } from '../random.js';
import { pixelCount } from '../sphere/healpix.js';
import { interpolator } from '../sphere/interpolation.js';
import { forEachSubpixel, SUBPIXELS } from '../sphere/pixel-window.js';
import { anglesToVector } from '../sphere/rotation.js';
import { add, dot, norm, subtract } from '../vectors.js';
import { meanLessCenter } from './pixel-means.js';

test.each([1, 2, 3, 5, 8, 21, 32])('at nside %i the window holds all that a mean takes in', (nside) => {
  const [map, cornersOf] = [randomStream(nside).normals(pixelCount(nside)), interpolator(nside)];
  const means = new Float64Array(map.length);
  forEachSubpixel(nside, (pixel, theta, phi) => {
    const { pixels, weights } = cornersOf(anglesToVector(theta, phi));
    weights.forEach((weight, k) => (means[pixel] += (weight * map[pixels[k]]) / SUBPIXELS));
  });
  const known = map.map(() => 1);
  expect(norm(subtract(add(map, meanLessCenter(nside, known).apply(map)), means))).toBeLessThan(1e-11 * norm(map));
});

test('values that are not known change no mean, and the transpose agrees', () => {
  const [known, x, y] = [1, 2, 3].map((seed) => randomStream(seed).normals(3 * 192));
  const { apply, transpose } = meanLessCenter(4, known);
  expect(norm(apply(known.map((value) => (value > 0 ? 7 : NaN))))).toBe(0);
  expect(dot(y, apply(x))).toBeCloseTo(dot(x, transpose(y)), 12);
});
