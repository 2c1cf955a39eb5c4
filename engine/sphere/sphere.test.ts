import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { pixelCenters } from '../../analytic/pixels.js';
import { realHarmonic } from '../../analytic/polynomials.js';
import { range, sum } from '../vectors.js';
import { analyze, powerSpectrum, synthesize, zeroHarmonics } from './harmonics.js';
import { pixelCount, pixelToVector, vectorToPixel } from './healpix.js';
import { harmonicIndex } from './legendre.js';
import { nestedToRing, ringToNested } from './nested.js';
import { regrade } from './regrade.js';
import { eulerAngles, eulerRotation } from './rotation.js';

const worst = (a, b) => Math.max(...Array.from(a, (value, i) => Math.abs(value - b[i])));

test.each([1, 2, 3, 12])('pixel centers at nside %i are those of the HEALPix projection', (nside) => {
  const centers = range(pixelCount(nside)).map((p) => pixelToVector(nside, p));
  expect(worst(centers.flat(), pixelCenters(nside).flat())).toBeLessThan(1e-14);
  expect(centers.map((center) => vectorToPixel(nside, center))).toEqual(range(pixelCount(nside)));
});

test('a corner on the rim of a cap falls in one of the pixels that meet there', () => {
  expect([0, 4, 5, 13]).toContain(vectorToPixel(2, [0.52704627669473, 0.5270462766947298, 2 / 3]));
});

describe('NESTED', () => {
  test('the four quarters of a pixel follow each other, and the conversion inverts', () => {
    for (const p of range(pixelCount(8))) {
      expect(vectorToPixel(4, pixelToVector(8, nestedToRing(8, p)))).toBe(nestedToRing(4, p >> 2));
      expect(ringToNested(8, nestedToRing(8, p))).toBe(p);
    }
  });

  test('is refused where nside is no power of two', () => {
    expect(() => nestedToRing(3, 0)).toThrow(/power of 2, but it is 3/);
  });
});

describe('regrading', () => {
  test('averages the seen pixels, and leaves a pixel with none unseen', () => {
    const map = Float64Array.from(range(48), (p) => ringToNested(2, p)).map((nested) => (nested < 5 ? NaN : nested));
    expect([...regrade(map, 2, 1)].slice(0, 3)).toEqual([NaN, 6, 9.5]);
  });

  test('between sizes that do not divide follows a smooth map to within a pixel', () => {
    const height = (nside) => Float64Array.from(pixelCenters(nside), ([, , z]) => z);
    expect(worst(regrade(height(12), 12, 8), height(8))).toBeLessThan(1 / 12);
  });
});

test('Euler angles come back from their rotation, at the poles too', () => {
  const angle = fc.integer({ min: -628, max: 628 }).map((i) => i / 100);
  fc.assert(
    fc.property(fc.constantFrom(0, Math.PI, 1e-9, 1, 2), angle, angle, (theta, phi, psi) => {
      const rotation = eulerRotation(theta, phi, psi);
      expect(worst(eulerRotation(...eulerAngles(rotation)).flat(), rotation.flat())).toBeLessThan(1e-14);
    }),
    { seed: 1 },
  );
});

describe('harmonics', () => {
  const harmonics = zeroHarmonics(6);
  harmonics.re[harmonicIndex(4, 2)] = Math.SQRT1_2;
  harmonics.im[harmonicIndex(3, 1)] = Math.SQRT2;
  const map = Float64Array.from(
    pixelCenters(8),
    (r) => realHarmonic({ l: 4, m: 2 }, r) + 2 * realHarmonic({ l: 3, m: -1 }, r),
  );

  test('synthesis gives the closed forms', () => {
    expect(worst(synthesize(harmonics, 8), map)).toBeLessThan(1e-14);
  });

  test('analysis converges on the coefficients, and the spectrum holds the variance', () => {
    const found = analyze(map, 8, 6, 12);
    expect(Math.max(worst(found.re, harmonics.re), worst(found.im, harmonics.im))).toBeLessThan(1e-12);
    expect(sum(powerSpectrum(found).map((power, l) => (2 * l + 1) * power))).toBeCloseTo(5, 11);
  });
});
