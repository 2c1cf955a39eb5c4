import { zipSync } from 'fflate';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folder, listening, npy, quiet, ramp, refusal, saved, userFile, withCards } from './formats.testkit.js';
import { readMaps, writeMaps } from './maps.js';
import { writeNpy } from './npy.js';

const [I, Q, U] = [ramp(12, 1), ramp(12, 13), ramp(12, 25)];

function fits(names, cards = {}, maps = [I, Q, U]) {
  const path = join(folder, 'written.fits');
  writeMaps(path, { nside: 1, maps, names });
  return saved('maps.fits', withCards(readFileSync(path), cards));
}

test('FITS keeps every bit, unseen pixels and the header', () => {
  const maps = [I.map((value) => (value === 3 ? NaN : 1 / value)), Q];
  const path = join(folder, 'a.fits');
  writeMaps(path, {
    nside: 1,
    maps,
    names: ['a b', 'A_b'],
    unit: "µK'",
  });
  expect(readMaps(path, quiet)).toMatchObject({ nside: 1, maps, names: ['a_b', 'A_b_2'], unit: "uK'" });
});

test('columns are chosen in the file name', () => {
  const path = fits(['I_STOKES', 'Q_STOKES', 'U_STOKES']);
  expect(readMaps(`${path}:0,U_STOKES`, quiet).maps).toEqual([I, U]);
  expect(readMaps(`${path}:q_stokes`, quiet).maps).toEqual([Q]);
  expect(readMaps(`${path}:2,0`, quiet).maps).toEqual([U, I]);
  expect(readMaps(saved('odd:1', readFileSync(path)), quiet).maps).toEqual([I, Q, U]);
});

test.each(['U', 'U_STOKES', 'U_POLARISATION', 'StokesU', 'BIN0_U'])('IAU flips %s and nothing else', (name) => {
  const holed = U.with(0, NaN);
  const path = fits(['TEMPERATURE', 'SIGMA_U', name], { POLCCONV: "'IAU'", BAD_DATA: null }, [I, Q, holed]);
  expect(readMaps(path, quiet).maps).toEqual([I, Q, holed.map((value) => -value)]);
});

test('BAD_DATA marks unseen pixels', () => {
  expect(readMaps(`${fits(['a', 'b', 'c'], { BAD_DATA: '2.0D0' })}:a`, quiet).maps).toEqual([I.with(1, NaN)]);
});

test.each([
  [() => fits(['T', 'N_OBS', 'II_COV']), [I], /left out "N_OBS", "II_COV"/],
  [() => fits(['a', 'b', 'c'], { TUNIT1: "'mK'", TUNIT2: "'K'" }), [I, Q.map((v) => 1000 * v), U], /converted to "mK"/],
  [
    () =>
      saved(
        'm',
        npy(
          '(12, 2)',
          [...I].flatMap((value, p) => [value, Q[p]]),
        ),
      ),
    [I, Q],
    /transposed/,
  ],
  [() => saved('m', npy('(12,)', I.with(0, Infinity).with(1, -1.6375e30))), [I.with(0, NaN).with(1, NaN)], /infinite/],
])('warns where it had to decide (%#)', (file, expected, message) => {
  const [{ maps }, warnings] = listening((options) => readMaps(file(), options));
  expect(maps).toEqual(expected);
  expect(warnings).toMatch(message);
});

test.each([[[3, 12]], [[3, 1, 12]]])('npy of shape %j is a list of maps', (shape) => {
  const path = join(folder, 'maps.npy');
  writeNpy(path, ramp(37).subarray(1), shape);
  expect(readMaps(path, quiet)).toMatchObject({ nside: 1, maps: [I, Q, U] });
  expect(readMaps(`${path}:1`, quiet).maps).toEqual([Q]);
});

test.each([
  ['ramp-ring', { NSIDE: 4 }, /48 real numbers, but NSIDE = 4 needs 192/],
  ['ramp-ring', { NSIDE: 0 }, /NSIDE is 0/],
  ['ramp-ring', { ORDERING: "'SPIRAL'" }, /ORDERING is "SPIRAL"/],
  ['ramp-ring', { PIXTYPE: "'CAR'" }, /PIXTYPE is "CAR"/],
  ['ramp-ring', { TFORM1: "'E'" }, /take 4 bytes a row, but NAXIS1 is 8/],
  ['ramp-ring', { TFORM1: "'C'" }, /no column of real numbers/],
  ['ramp-ring', { XTENSION: "'IMAGE'" }, /no table and no image/],
  ['ramp-ring', { TTYPE1: "'U'", POLCCONV: "'OTHER'" }, /must be COSMO or IAU/],
  ['three-pixels-explicit', { NSIDE: 3, ORDERING: "'NESTED'" }, /not a power of 2/],
  ['three-pixels-explicit', { TZERO1: 40 }, /lists pixel 51, but NSIDE = 2 has 0 to 47/],
  ['three-pixels-explicit', { TSCAL1: 0 }, /lists pixel 0 more than once/],
  ['three-pixels-explicit', { NSIDE: null }, /has no NSIDE/],
])('refuses %s with %j', (name, cards, message) => {
  const path = saved('bad.fits', withCards(readFileSync(userFile(`${name}.fits`)), cards));
  expect(refusal(() => readMaps(path, quiet))).toMatch(message);
});

test.each([
  [{ TUNIT1: "'K'", TUNIT2: "'counts'" }, /different units.*cannot be converted.*Choose/],
  [{ COORDSYS: "'HORIZON'" }, /frame "HORIZON" is not Galactic/],
])('refuses maps with %j', (cards, message) =>
  expect(refusal(() => readMaps(fits(['a', 'b', 'c'], cards), quiet))).toMatch(message),
);

test('a mask beside the maps is refused, until they are chosen', () => {
  const file = saved('m.npz', zipSync({ 'map.npy': npy('(12,)', I), 'mask.npy': npy('(12,)', I) }));
  expect(refusal(() => readMaps(file, quiet))).toMatch(/"mask" beside it may keep pixels or drop them/);
  expect(listening((options) => readMaps(`${file}:map`, options))[0].maps).toEqual([I]);
});

test('refuses arrays that are no maps, and files that are not what they are called', () => {
  expect(refusal(() => readMaps(saved('m', npy('(13,)', ramp(13))), quiet))).toMatch(/\(13,\).*12 nside\^2/);
  expect(refusal(() => readMaps(saved('m', npy('(2, 1, 12)', ramp(24))), quiet))).toMatch(/\(3, Nf, Np\)/);
  expect(refusal(() => readMaps(saved('m', `pixel,T\n${'1,2\n'.repeat(12)}`), quiet))).toMatch(/"pixel" is no map/);
  expect(refusal(() => readMaps(saved('m.fits', '<html>'), quiet))).toMatch(/do not start as fits files do: "<html>"/);
});
