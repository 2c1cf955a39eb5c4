import { zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { listening, npy, quiet, refusal, saved } from './formats.testkit.js';
import { flagBadSamples, readSeries } from './series.js';

const f64 = (...values) => Float64Array.from(values);
const read = (contents, choice = '', options = {}) =>
  readSeries(saved('s', contents) + choice, { ...quiet, role: 'tod', ...options });
const archive = zipSync({ 'a.npy': npy('(3,)', [1, 2, 3]), 'b.npy': npy('(3,)', [4, 5, 6]) });

test.each([
  ['one column', '1\n2\n3'],
  ['one row', '1 2 3'],
  ['a named column', 'time,TOD [K],weight\n7,1,9\n8,2,9\n9,3,9'],
  ['a chosen column', '7 1\n8 2\n9 3', ':1'],
  ['an array of one column', npy('(3, 1)', [1, 2, 3])],
  ['a chosen detector', npy('(2, 3)', [7, 8, 9, 1, 2, 3]), ':1'],
  ['a chosen member', archive, ':a'],
])('reads %s', (_, contents, choice) =>
  expect(read(contents, choice)).toMatchObject({ values: f64(1, 2, 3), shape: [3] }),
);

test.each([['1 4\n2 5\n3 6'], [npy('(2, 3)', [1, 2, 3, 4, 5, 6])], [archive, ':a,b']])(
  'puts detectors first (%#)',
  (contents, choice) => expect(read(contents, choice)).toEqual({ values: f64(1, 2, 3, 4, 5, 6), shape: [2, 3] }),
);

test('keeps the place of missing values', () => {
  expect(read('""\nnan\n-inf\nNA\n#N/A\n1').values).toEqual(f64(NaN, NaN, -Infinity, NaN, NaN, 1));
});

test.each(['angle [deg]', 'Hwp Deg'])('converts angles that are marked as in %j', (name) => {
  expect(read(`${name}\n90\n180`, '', { role: 'angles' }).values).toEqual(f64(Math.PI / 2, Math.PI));
});

test('says which columns it leaves unused', () => {
  const [{ values }, warnings] = listening((options) => read('det1,time\n1,0\n2,1', '', options));
  expect(values).toEqual(f64(1, 2));
  expect(warnings).toMatch(/from "det1", and leaving out "time"/);
});

test.each([
  [archive, /holds the arrays "a", "b". Choose/],
  ['tod,signal\n1,2', /has "tod", "signal", so it is not clear/],
  ['sigma\n1\n2', /has "sigma", so it is not clear what holds the tod/],
  [npy('(1, 1, 1)', [1]), /must be \(Nt,\) or \(detectors, Nt\)/],
  [npy('(0,)', []), /is empty/],
  [npy('(1,)', [1, 2], "'<c16'"), /complex/],
  [npy('(1,)', [1], "'|O'"), /pickled/],
  [npy('(2,)', [1]), /cut short/],
  [npy('(1,)', [1, 2]), /several arrays/],
])('refuses a file that is no series (%#)', (contents, message) =>
  expect(refusal(() => read(contents))).toMatch(message),
);

test('bad samples get weight 0, and the rest keep theirs', () => {
  const tod = f64(1, NaN, Infinity, Math.fround(-1.6375e30), 5);
  const [flagged, warnings] = listening(({ warn }) => flagBadSamples(tod, f64(2, NaN, 2, 2, 3), 'd', warn));
  expect(flagged).toEqual({ tod: f64(1, 0, 0, 0, 5), weights: f64(2, 0, 0, 0, 3) });
  expect(warnings).toMatch(/^d: dropped 3 of 5/);
  expect(tod[1]).toBeNaN();
  expect(flagBadSamples(f64(1), undefined, 'd', quiet.warn)).toEqual({ tod: f64(1), weights: undefined });
});

test.each([
  [[NaN, 1], [1, 0], /no sample is left/],
  [[1, 2], [1, -1], /weight of sample 2 is -1/],
  [[1, 2], [NaN, 1], /weight of sample 1 is NaN/],
  [[1, 2], [1], /has 1 values, but needs 2/],
])('refuses data %j with weights %j', (tod, weights, message) => {
  expect(refusal(() => flagBadSamples(f64(...tod), f64(...weights), 'd', quiet.warn))).toMatch(message);
});
