import { expect, test } from 'vitest';
import { labelOf } from './columns.js';
import { refusal } from './formats.testkit.js';
import { convert } from './units.js';

const one = (value, stated, needed, ghz) => convert(Float64Array.of(value), stated, needed, 'x', ghz)[0];

test.each([
  [180, 'deg', Math.PI, 'rad'],
  [10800, 'arcmin', Math.PI, 'rad'],
  [648000, 'arcsec', Math.PI, 'rad'],
  [5, 'mrad', 0.005, 'rad'],
  [150e9, 'Hz', 150, 'GHz'],
  [150000, 'MHz', 150, 'GHz'],
  [150000, 'MHZ', 150, 'GHz'],
  [50, 'mHz', 0.05, 'Hz'],
  [0.15, 'THz', 150, 'GHz'],
  [2, 'mm', 149.896229, 'GHz'],
  [2000, 'µm', 149.896229, 'GHz'],
  [2000, 'micron', 149.896229, 'GHz'],
  [0.002, 'm', 149.896229, 'GHz'],
  [5, 'cm^-1', 149.896229, 'GHz'],
  [5, '1/cm', 149.896229, 'GHz'],
  [1, 'Kcmb', 1e6, 'uK_CMB'],
  [1, 'mK, thermodynamic', 1000, 'μK'],
  [1, 'muK', 1e-6, 'K'],
  [1, 'kJy/sr', 1e-3, 'MJy/sr'],
  [1, 'mJy/sr', 1e-9, 'MJy sr-1'],
  [1, '(mK)^2', 1e6, 'uK_CMB^2'],
  [1, 'K_CMB^2', 1e12, '[microK]^2'],
  [-20, 'dB', 0.01, 'fraction'],
  [50, '%', 0.5, 'fraction'],
])('%d %s is %d %s', (value, stated, expected, needed) =>
  expect(one(value, stated, needed) / expected).toBeCloseTo(1, 12),
);

test('at a frequency, brightness converts between its scales', () => {
  // x = h nu / k T is 1.7609 at 100 GHz, where (e^x - 1)^2 / (x^2 e^x) is 1.2866.
  expect(one(1, 'mK_RJ', 'uK_CMB', 100)).toBeCloseTo(1286.6, 0);
  expect(one(1, 'K_RJ', 'MJy/sr', 100)).toBeCloseTo((2 * 1.380649e-23 * 1e22) / 299792458 ** 2 / 1e-20, 8);
});

test.each([
  ['K_RJ', 'K_CMB', /needs a frequency/],
  ['GHz', 'rad', /frequency, the other of angle/],
  ['furlong', 'rad', /does not know the unit "furlong"/],
  ['K', 'uK^2', /temperature, the other of squared/],
])('%s is not turned into %s, and both are named', (stated, needed, cause) => {
  const message = refusal(() => one(1, stated, needed));
  expect(message).toContain(`is in "${stated}", but is needed in "${needed}"`);
  expect(message).toMatch(cause);
});

test.each([
  ['freq_MHz', 'freq', 'MHz'],
  ['Wavelength in mm', 'wavelength', 'mm'],
  ['nu/GHz', 'nu', 'GHz'],
  ['tod_uK_CMB', 'tod', 'uK_CMB'],
  ['T_K', 't', 'K'],
  ['det_K', 'det_k', undefined],
  ['quat_w', 'quat_w', undefined],
  ['x (-)', 'x', undefined],
])('the name %s', (name, word, unit) => expect(labelOf({ name })).toEqual({ word, unit }));

test('a name and a unit that disagree are refused', () => {
  expect(refusal(() => labelOf({ name: 'x_deg', unit: 'rad' }))).toMatch(/"x_deg" is also marked as in "rad"/);
});
