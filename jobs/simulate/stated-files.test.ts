// Each file of fixtures/user-files/stated says something of itself, which must be believed. The ramp is 1, 2, ... 48.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { referenceEngine } from '../../engine/mapmaking/reference.js';
import { split } from '../../engine/vectors.js';
import { ROOT } from '../../fixtures/environment.testkit.js';
import { listening, quiet, ramp, refusal } from '../../harness/formats/formats.testkit.js';
import { readJson } from '../../harness/formats/json.js';
import { readSpectra } from '../../harness/formats/spectra.js';
import { readData } from '../../harness/scenario/data.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { readScenario } from '../../harness/scenario/read.js';
import { reconstruct } from '../solve/reconstruct.js';
import { simulate } from './simulate.js';

const at = (name) => join(ROOT, 'fixtures/user-files/stated', name);
const near = (values, digits = 9) => Array.from(values, (value) => expect.closeTo(value, digits));

async function simulated(name) {
  const warnings = [];
  const experiment = experimentOf(readScenario(at(`${name}.json`)), (message) => warnings.push(message));
  return { ...(await simulate(experiment, referenceEngine)), warnings: warnings.join('\n') };
}

async function solved(name, files) {
  const warnings = [];
  const experiment = experimentOf(readScenario(at(`${name}.json`)), (message) => warnings.push(message));
  const paths = Object.entries({ pointing: 'pointing.npy', ...files }).map(([key, file]) => [key, at(file)]);
  const data = readData(experiment, Object.fromEntries(paths));
  const { maps } = await reconstruct(experiment, data, referenceEngine, { truth: false });
  return { maps: [...maps], warnings: warnings.filter((message) => message.includes(at(''))).join('\n') };
}

test.each(['peaks-unit-row', 'peaks-unit-in-name'])('%s: offsets of 2 degrees stay in their pixel', async (name) => {
  const { tod, warnings } = await simulated(name);
  expect([[...tod.subarray(0, 3)], warnings]).toEqual([[1, 2, 3], '']);
});

test('bandpass-mhz', async () => expect((await simulated('bandpass-mhz')).tod[0]).toBeCloseTo(2.361, 3));

test.each([
  ['q-u-i', [100, 2, 3]],
  ['three-extensions', [100, 2, 3]],
  ['iau-in-primary', [100, 2, -3]],
])('%s gives I, Q, U = %j', async (name, expected) => {
  const maps = split((await simulated(name)).sky, 3);
  expect(maps.map((map) => [...map.subarray(0, 12)])).toEqual(expected.map((value) => Array(12).fill(value)));
});

test.each([
  ['cl-healpy.fits', 'Cl'],
  ['cl-healpy.fits', undefined],
  ['cl-class.dat', 'Dl'],
  ['cl-class.dat', undefined],
  ['cl-camb.dat', 'Dl'],
  ['cl-camb.dat:0,1,2,3,4', 'Dl'],
])('%s, said to hold %s, has the same four spectra', (file, holds) => {
  const spectra = readSpectra(at(file), { holds, lmax: 11, polarized: true }, quiet.warn);
  // CLASS's file has seven digits.
  for (const [name, Dl] of Object.entries({ tt: 1000, ee: 0.05, bb: 0.001, te: 3 })) {
    const found = spectra[name].map((Cl, l) => (l * (l + 1) * Cl) / (2 * Math.PI * Dl));
    expect(found).toEqual(near([0, 0, ...Array(10).fill(1)], 6));
  }
});

test.each(['cl-healpy', 'cl-class', 'cl-camb', 'same-frame'])('%s is read in silence', async (name) => {
  expect((await simulated(name)).warnings).toBe('');
});

test.each([
  ['cl-short', /ends at l = 4/],
  ['cl-tt-only', /Q and U are zero/],
  ['mixed-frames', /galactic.fits: is galactic, and is rotated to equatorial/],
  ['galactic-ground', /galactic.fits: is galactic, and is rotated to equatorial/],
])('%s warns', async (name, message) => expect((await simulated(name)).warnings).toMatch(message));

test('unseen-rescaled', async () => {
  const { sky, warnings } = await simulated('unseen-rescaled');
  expect(warnings).toMatch(/-1.6375e\+36 look like UNSEEN/);
  expect(Math.min(...sky)).toBe(0);
});

test.each([
  ['template-unit', /"K_CMB".*"uK_CMB"/],
  ['q-u', /has the columns "Q_STOKES", "U_STOKES", but one sky's I is needed/],
  ['stokes-bins', /shape \(3, 3, 48\)/],
  ['plate-degrees', /look like degrees/],
  ['peaks-missing-bin', /bin 0 has no peaks.*count from 1/],
  ['beam-on-equator', /from the north pole.*equator/],
  ['cube', /4 values in each of 48 rows/],
  ['false-explicit', /INDXSCHM/],
])('%s is refused', (name, message) =>
  expect(simulated(name)).rejects.toMatchObject({ name: 'InputError', message: expect.stringMatching(message) }),
);

test('cut-result.json', () => expect(refusal(() => readJson(at('cut-result.json')))).toMatch(/cut short/));

test.each([
  ['two-detectors', { tod: 'tod-vector-column.fits' }],
  ['plain', { tod: 'tod-zip64.npz' }],
  ['plain', { tod: 'tod.npy', pointing: 'pointing-one-detector.npy' }],
  ['plain', { tod: 'tod-flags.npz', weights: 'tod-flags.npz:weights' }],
  ['plain', { tod: 'tod-flags.npz', weights: 'tod-flags.npz:flags' }],
  ['plain', { tod: 'tod-flags.npz', weights: 'tod-flags.npz:weights,flags' }],
])('%s with %j gives the ramp', async (name, files) => {
  expect(await solved(name, files)).toEqual({ maps: near(ramp(48, 1), 3), warnings: '' });
});

test('flags and weights beside the data are applied', async () => {
  const { maps, warnings } = await solved('plain', { tod: 'tod-flags.npz' });
  expect([maps, warnings]).toEqual([near(ramp(48, 1), 3), expect.stringMatching(/tod-flags.npz:flags is applied/)]);
});

test('a spectrum that says what it holds is not overruled', () => {
  const read = (options) => readSpectra(at('cl-class.dat'), { holds: 'Cl', lmax: 5, polarized: false }, options.warn);
  expect(refusal(() => listening(read))).toMatch(/holds Dl, but the scenario's "holds" is "Cl"/);
});
