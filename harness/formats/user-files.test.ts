// The results listed in fixtures/user-files/README.md.
import { expect, test } from 'vitest';
import { listening, quiet, ramp, refusal, userFile } from './formats.testkit.js';
import { readMaps } from './maps.js';
import { readPointing } from './pointing.js';
import { flagBadSamples, readSeries } from './series.js';

const ROWS = [0.5, 1, 0.25, 1.5, 4, 3, 2.75, 6, 5.5, 1, 0, 0];

test.each(['float32.fits', 'gzip.fits.gz', 'int16.fits', 'nested.fits', 'ring.fits'])('ramp-%s', (name) => {
  expect(readMaps(userFile(`ramp-${name}`), quiet)).toMatchObject({ nside: 2, maps: [ramp(48)] });
});

test.each(['explicit', 'unseen-float32'])('three-pixels-%s.fits', (name) => {
  const expected = ramp(48).map((p) => ([0, 5, 11].includes(p) ? p : NaN));
  expect(readMaps(userFile(`three-pixels-${name}.fits`), quiet).maps).toEqual([expected]);
});

test('no-ordering.fits', () => {
  const [{ maps }, warnings] = listening((options) => readMaps(userFile('no-ordering.fits'), options));
  expect(maps).toEqual([ramp(48)]);
  expect(warnings).toMatch(/no ORDERING.*RING/);
});

test('truncated.fits', () => {
  expect(refusal(() => readMaps(userFile('truncated.fits'), quiet))).toMatch(/truncated\.fits: .*5900.*8640/);
});

test.each([
  '.npy',
  '-big-endian.npy',
  '-fortran.npy',
  '-float32.npy',
  '-transposed.npy',
  '-savetxt.txt',
  '-reordered.csv',
])('pointing%s', (name) => expect([...readPointing(userFile(`pointing${name}`), quiet).pointing]).toEqual(ROWS));

test('pointing-degrees.npy', () => {
  const path = userFile('pointing-degrees.npy');
  expect(refusal(() => readPointing(path, quiet))).toBe(
    `${path}: theta reaches 157.6 in row 3, but must lie in [0, pi]. If these are degrees, pass --degrees.`,
  );
  expect([...readPointing(path, { ...quiet, degrees: true }).pointing]).toEqual(
    ROWS.map((angle) => expect.closeTo(angle, 14)),
  );
});

test('pointing-float32-pole.npy', () => {
  const { pointing } = readPointing(userFile('pointing-float32-pole.npy'), quiet);
  expect([pointing[0], pointing[4], pointing[10]]).toEqual([Math.PI, Math.fround(-1.74e-7), Math.fround(2 * Math.PI)]);
});

test('tod-with-nan.npy', () => {
  const { values, shape } = readSeries(userFile('tod-with-nan.npy'), { ...quiet, role: 'tod' });
  const [flagged, warnings] = listening(({ warn }) => flagBadSamples(values, undefined, 'tod', warn));
  expect(shape).toEqual([4]);
  expect(flagged).toEqual({ tod: Float64Array.of(1, 0, 3, 4), weights: Float64Array.of(1, 0, 1, 1) });
  expect(warnings).toMatch(/dropped 1 of 4/);
});
