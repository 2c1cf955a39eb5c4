import { execFileSync } from 'node:child_process';
import { beforeAll, expect, test } from 'vitest';
import { python } from '../../fixtures/environment.testkit.js';
import { analyze, powerSpectrum, synthesize, zeroHarmonics } from './harmonics.js';
import { anglesToPixel, pixelToAngles, pixelToVector, vectorToPixel } from './healpix.js';
import { harmonicIndex } from './legendre.js';
import { nestedToRing, ringToNested } from './nested.js';
import { regrade } from './regrade.js';
import { anglesToVector } from './rotation.js';

const NSIDES = [1, 2, 3, 8, 12, 64, 8192];
const TRANSFORMS = [
  [1, 2],
  [4, 11],
  [6, 12],
  [16, 47],
];

const HEALPY = `
import json, healpy as hp, numpy as np
rng = np.random.default_rng(1)
out = dict(pixels={}, transforms={})
for nside in ${JSON.stringify(NSIDES)}:
    n, cap = 12 * nside**2, 2 * nside * (nside - 1)
    edges = np.array([0, cap - 1, cap, n - cap - 1, n - cap, n - 1]) % n
    p = np.arange(n) if nside <= 12 else np.r_[edges, rng.integers(n, size=2000)]
    theta, phi = np.arccos(rng.uniform(-1, 1, 2000)), rng.uniform(-7, 14, 2000)
    out['pixels'][nside] = dict(
        pixels=p, vectors=np.transpose(hp.pix2vec(nside, p)), angles=np.transpose(hp.pix2ang(nside, p)),
        directions=np.c_[theta, phi], found=hp.ang2pix(nside, theta, phi),
        ring=hp.nest2ring(nside, p) if hp.isnsideok(nside, nest=True) else None)
for nside, lmax in ${JSON.stringify(TRANSFORMS)}:
    l, m = hp.Alm.getlm(lmax)
    alm = rng.normal(size=l.size) + 1j * (m > 0) * rng.normal(size=l.size)
    noise = rng.normal(size=12 * nside**2)
    found = {i: hp.map2alm(noise, lmax, iter=i) for i in (0, 3)}
    out['transforms'][nside] = dict(
        lm=np.c_[l, m], re=alm.real, im=alm.imag, map=hp.alm2map(alm, nside, lmax), noise=noise,
        found={i: np.r_[a.real, a.imag] for i, a in found.items()},
        power=hp.alm2cl(alm), cross=hp.alm2cl(alm, found[0]))
sky = rng.normal(size=768)
sky[(rng.uniform(size=768) < 0.2) | (np.arange(768) < 150)] = hp.UNSEEN
out['sky'] = dict(ring=sky, nested=hp.reorder(sky, r2n=True), **{str(n): hp.ud_grade(sky, n) for n in (1, 4, 8, 32)})
print(json.dumps(out, default=np.ndarray.tolist))`;

let healpy;
beforeAll(() => {
  healpy = JSON.parse(execFileSync(python(), ['-c', HEALPY], { encoding: 'utf8', maxBuffer: 1e8 }));
});

const toMap = (values) => Float64Array.from(values, (value) => (value === -1.6375e30 ? NaN : value));

/** Equal to within `roundings` units in the last place of the largest value, with NaN in the same places. */
function expectClose(actual, expected, roundings) {
  expect(Array.from(actual, Number.isNaN)).toEqual(Array.from(expected, Number.isNaN));
  const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0);
  const error = largest(expected.map((value, i) => value - actual[i]));
  expect(error).toBeLessThanOrEqual(roundings * Number.EPSILON * largest(expected));
}

test.each(NSIDES)('pixels at nside %i', (nside) => {
  const { pixels, angles, vectors, directions, found, ring } = healpy.pixels[nside];
  // healpy takes theta from acos(z) down to z = 0.99, which magnifies rounding 7 times; phi is up to 2 pi.
  expectClose(
    pixels.flatMap((p) => pixelToAngles(nside, p)),
    angles.flat(),
    16,
  );
  expectClose(
    pixels.flatMap((p) => pixelToVector(nside, p)),
    vectors.flat(),
    16,
  );
  expect(directions.map(([theta, phi]) => anglesToPixel(nside, theta, phi))).toEqual(found);
  expect(directions.map(([theta, phi]) => vectorToPixel(nside, anglesToVector(theta, phi)))).toEqual(found);
  if (ring) expect(pixels.map((p) => nestedToRing(nside, p))).toEqual(ring);
});

test('reordering', () => {
  const [ring, nested] = [toMap(healpy.sky.ring), toMap(healpy.sky.nested)];
  expect(ring.map((_, p) => ring[nestedToRing(8, p)])).toEqual(nested);
  expect(nested.map((_, p) => nested[ringToNested(8, p)])).toEqual(ring);
});

test.each([1, 4, 8, 32])('regrading a map with holes from nside 8 to %i', (nside) => {
  // A new pixel sums at most 64 old ones.
  expectClose(regrade(toMap(healpy.sky.ring), 8, nside), toMap(healpy.sky[nside]), 64);
});

test.each(TRANSFORMS)('transforms at nside %i up to l = %i', (nside, lmax) => {
  const { lm, re, im, map, noise, found, power, cross } = healpy.transforms[nside];
  const order = lm.map(([l, m]) => harmonicIndex(l, m));
  const harmonics = zeroHarmonics(lmax);
  order.forEach((index, i) => ([harmonics.re[index], harmonics.im[index]] = [re[i], im[i]]));
  // Rounding in the Legendre recurrence grows at most as l^2, on top of a few roundings in each sum.
  const roundings = 16 + lmax ** 2;
  expectClose(synthesize(harmonics, nside), map, roundings);
  for (const iterations of [0, 3]) {
    const ours = analyze(toMap(noise), nside, lmax, iterations);
    const listed = [ours.re, ours.im].flatMap((part) => order.map((index) => part[index]));
    expectClose(listed, found[iterations], (1 + 2 * iterations) * roundings);
  }
  expectClose(powerSpectrum(harmonics), power, roundings);
  expectClose(powerSpectrum(harmonics, analyze(toMap(noise), nside, lmax, 0)), cross, roundings);
});
