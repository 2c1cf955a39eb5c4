import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { analyze, powerSpectrum } from '../../engine/sphere/harmonics.js';
import { pixelToAngles } from '../../engine/sphere/healpix.js';
import { regrade } from '../../engine/sphere/regrade.js';
import { range, split } from '../../engine/vectors.js';
import { scratch } from '../../fixtures/environment.testkit.js';
import { writeMaps } from '../formats/maps.js';
import { experimentOf } from './experiment.js';
import { parseScenario } from './read.js';

const folder = scratch();
const base = {
  nside: 2,
  band: { min: 100, max: 200, bins: 3, unit: 'GHz' },
  antenna: { kind: 'interferometer-1d', baselineMm: 10 },
};
const skyOf = (sky, changes = {}, warn = () => {}) =>
  experimentOf(parseScenario({ ...base, ...changes, sky }, folder), warn).sky();
const close = (values, digits = 10) => [...values].map((value) => expect.closeTo(value, digits));
const mapOf = (nside, at) => Float64Array.from(range(12 * nside ** 2), (p) => at(...pixelToAngles(nside, p)));
function stored(name, nside, fields) {
  const maps = fields.map((at) => mapOf(nside, at));
  writeMaps(join(folder, name), { nside, maps, names: ['I', 'Q', 'U'].slice(0, maps.length), unit: 'uK_CMB' });
  return name;
}
const window = (l, fwhmDeg, spin = 0) =>
  Math.exp((-(l * (l + 1) - spin ** 2) * ((fwhmDeg * Math.PI) / 180) ** 2) / (16 * Math.LN2));

test.each([{ kind: 'gaussian' }, { kind: 'components', cmb: {}, dust: {} }])(
  'a finer $kind sky has the same large scales, through its beam, and the signal is its mean over each pixel',
  (sky) => {
    const spectrum = (signal, nside, lmax) => powerSpectrum(analyze(split(signal, 3)[0], nside, lmax, 8));
    const plain = spectrum(skyOf({ ...sky, nside: 8 }).fine.signal, 8, 23);
    const { signal, fine } = skyOf({ ...sky, nside: 32, fwhmDeg: 30 });
    const smooth = spectrum(fine.signal, 32, 24);
    const degrees = [2, 3, 5];
    expect(degrees.map((l) => smooth[l] / plain[l] / window(l, 30) ** 2)).toEqual(close([1, 1, 1], 1));
    expect([...signal]).toEqual(close(split(fine.signal, 3).flatMap((map) => [...regrade(map, 32, 2)])));
  },
);

test('a sky of components is known at any frequency, in the pixels that are solved for', () => {
  const { at, signal } = skyOf({ kind: 'components', cmb: {}, dust: {}, nside: 8 });
  expect(at(150)).toEqual(split(signal, 3)[1]);
});

test('a gray sky is the same in every bin', () => {
  const [first, middle, last] = split(skyOf({ kind: 'gaussian', gray: true }).signal, 3);
  expect([[...middle], [...last]]).toEqual([close(first), close(first)]);
  expect(first).toEqual(split(skyOf({ kind: 'gaussian' }).signal, 3)[0]);
});

test('finer maps and templates are observed as they are, if sky.nside asks', () => {
  const file = stored('fine.fits', 8, [(theta, phi) => Math.round(50 * theta * phi)]);
  const map = mapOf(8, (theta, phi) => Math.round(50 * theta * phi));
  for (const sky of [
    { kind: 'maps', files: [file, file] },
    { kind: 'components', cmb: { template: { file } } },
  ]) {
    expect(split(skyOf({ ...sky, nside: 8 }).fine.signal, 3)[2]).toEqual(map);
    expect(skyOf(sky).fine).toBeUndefined();
  }
});

test('maps are smoothed as I, E and B, into finer pixels than their own', () => {
  // A dipole, and the sum of the quadrupoles (2, 2) of E and (2, 0) of B.
  const fields = [
    (theta, phi) => Math.sin(theta) * Math.cos(phi),
    (theta, phi) => (1 + Math.cos(theta) ** 2) * Math.cos(2 * phi),
    (theta, phi) => -2 * Math.cos(theta) * Math.sin(2 * phi) + Math.sin(theta) ** 2,
  ];
  const file = stored('quadrupole.fits', 8, fields);
  const { fine } = skyOf({ kind: 'maps', files: [file, file], nside: 16, fwhmDeg: 60 }, { polarization: {} });
  const windows = [window(1, 60), window(2, 60, 2), window(2, 60, 2)];
  fields.forEach((at, s) => {
    expect([...split(fine.signal, 9)[3 * s]]).toEqual(
      close(
        mapOf(16, (...place) => windows[s] * at(...place)),
        3,
      ),
    );
  });
});

test('a map with no detail for sky.nside to find gets a warning', () => {
  const [file, warn] = [stored('coarse.fits', 2, [Math.cos]), vi.fn()];
  skyOf({ kind: 'maps', files: [file, file], nside: 8 }, {}, warn);
  expect(warn).toHaveBeenCalledWith(expect.stringMatching(/coarse.fits: has nside 2, so sky.nside finds no detail/));
});

test.each([
  [{ nside: 3 }, {}, /sky.nside is 3, but must be a multiple of nside, which is 2/],
  [{ nside: 4096 }, {}, /sky.nside.*2048/s],
  [{ nside: 2048 }, { band: { ...base.band, bins: 200 }, polarization: {} }, /sky.nside 2048 with 200 bins needs/],
])('%o is refused', (detail, changes, message) => {
  expect(() => skyOf({ kind: 'gaussian', ...detail }, changes)).toThrow(message);
});
