// Frames, spectra, extensions and QUBIC's maps, as healpy and astropy have them.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { rotatePointing, rotateStokes } from '../../engine/sphere/frames.js';
import { python, testData } from '../../fixtures/environment.testkit.js';
import { folder, listening, quiet, ramp, readTable, refusal } from './formats.testkit.js';
import { readMaps, writeMaps } from './maps.js';
import { readPointing } from './pointing.js';
import { readSeries } from './series.js';
import { readSpectra } from './spectra.js';

const FRAMES = { G: 'galactic', C: 'equatorial', E: 'ecliptic' };
const PAIRS = ['GC', 'CG', 'GE', 'EG', 'CE', 'EC'];
const at = (name) => join(folder, name);

const WRITE = `
import json, healpy as hp, numpy as np
from astropy.io import fits
from astropy.table import Table
rng = np.random.default_rng(1)
sky = rng.normal(size=(3, 192))
theta, phi, psi = np.arccos(rng.uniform(-1, 1, 50)), rng.uniform(0, 6, 50), rng.uniform(0, 6, 50)
out = dict(sky=sky, pointing=np.c_[theta, phi, psi].ravel(), ours=dict(hp.read_map('ours.fits', h=True)[1]))
for pair in ${JSON.stringify(PAIRS)}:
    r = hp.Rotator(coord=list(pair))
    out[pair] = dict(sky=r.rotate_map_pixel(sky), pointing=np.c_[r(theta, phi).T, psi + r.angle_ref(theta, phi)].ravel())

hp.write_cl('six.fits', [np.full(12, power) for power in (9., 4., 1., 5., .1, .2)])
np.save('anafast.npy', [np.full(12, power) for power in (9., 4., 1., 5., .1, .2)])
Table(dict(pointing=np.c_[theta, phi, psi] * 180 / np.pi), units=['deg'], meta=dict(COORDSYS='E')).write('vector.fits')

def table(name, value):
    columns = [fits.Column(s, 'D', array=np.full(12, value + i)) for i, s in enumerate('IQU')]
    return fits.BinTableHDU.from_columns(columns, fits.Header(dict(PIXTYPE='HEALPIX', ORDERING='RING')), name=name)
fits.HDUList([fits.PrimaryHDU(), table('DESTRMAP', 1), table('BINMAP', 4)]).writeto('two.fits')
fits.HDUList([fits.PrimaryHDU(header=fits.Header(dict(COORDSYS='G'))), fits.BinTableHDU(table('A', 1).data, fits.Header(dict(COORDSYS='C')))]).writeto('torn.fits')

flags = fits.ImageHDU(np.array([0, 1, 0], 'u1'), name='FLAGS')
fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(np.ones(3), name='TOD'), flags]).writeto('images.fits')
fits.HDUList([fits.PrimaryHDU(), fits.BinTableHDU(Table(dict(tod=np.ones(3)))), flags]).writeto('mixed.fits')
fits.writeto('flat.fits', np.ones((12, 48)), fits.Header(dict(CTYPE1='RA---TAN')))

valid = rng.uniform(size=192) < 0.6
valid[:70] = False
for name, image in dict(plain=fits.ImageHDU, packed=fits.CompImageHDU).items():
    primary = fits.PrimaryHDU(header=fits.Header(dict(FORMAT='HPX_QB', NSIDE=4, ORDERING='NESTED', NMAPS=3, HASMASK=True, COORDSYS='G')))
    parts = [primary, fits.CompImageHDU(valid.astype('u1'), name='VALIDMASK')]
    maps = [sky[0][valid], 1e4 * sky[1][valid], np.ones(valid.sum())]
    fits.HDUList(parts + [image(m.astype('f4'), name=s + '_STOKES') for m, s in zip(maps, 'IQU')]).writeto(name + '.fits')
    full = np.full((3, 192), hp.UNSEEN)
    full[:, valid] = [fits.getdata(name + '.fits', i) for i in (2, 3, 4)]
    out[name] = hp.reorder(full, n2r=True)
print(json.dumps(out, default=lambda a: np.asarray(a).tolist()))
`;

let theirs;
beforeAll(() => {
  writeMaps(at('ours.fits'), { nside: 1, maps: [ramp(12)], names: ['T'], unit: 'K', frame: 'ecliptic' });
  theirs = JSON.parse(execFileSync(python(), ['-c', WRITE], { cwd: folder, encoding: 'utf8' }));
});

// healpy finds the turn of Q and U by an arccosine, which keeps half the digits where the turn is small.
const near = (values) => values.map((value) => expect.closeTo(value, 7));

test.each(PAIRS)('I, Q and U, and a pointing, are rotated from %s as healpy does', (pair) => {
  const [from, to] = [...pair].map((letter) => FRAMES[letter]);
  const sky = theirs.sky.map((map) => Float64Array.from(map));
  expect(rotateStokes(sky, 4, from, to).map((map) => [...map])).toEqual(theirs[pair].sky.map(near));
  const pointing = rotatePointing(Float64Array.from(theirs.pointing), from, to);
  expect(Array.from(pointing, (angle, i) => Math.sin((angle - theirs[pair].pointing[i]) / 2))).toEqual(
    near(Array(150).fill(0)),
  );
});

test('healpy finds the unit and frame of our maps', () =>
  expect(theirs.ours).toMatchObject({ TUNIT1: 'K', COORDSYS: 'E' }));

test.each(['six.fits', 'anafast.npy'])("healpy's six spectra in %s", (name) => {
  const [spectra, warning] = listening(({ warn }) =>
    readSpectra(at(name), { holds: 'Cl', lmax: 1, polarized: true }, warn),
  );
  // Only the FITS file names its columns.
  expect(warning).toMatch(name === 'six.fits' ? /^[^\n]*TB and EB are left out[^\n]*$/ : /^$/);
  expect(spectra).toEqual({ tt: [9, 9], ee: [4, 4], bb: [1, 1], te: [5, 5] });
});

test("the ASCII table of HEALPix's anafast", () => {
  const path = testData('wmap', 'cl_wmap_band_iqumap_r9_7yr_W_v4_udgraded32_II_lmax64_rmmono_3iter_nomask.fits');
  const script = `import json, sys, healpy; print(json.dumps(healpy.read_cl(sys.argv[1]).tolist()))`;
  const expected = JSON.parse(execFileSync(python(), ['-c', script, path], { encoding: 'utf8' }));
  expect(readTable(path, quiet).columns[0]).toEqual(Float64Array.from(expected));
});

test('a pointing in one vector column, with its unit and frame', () => {
  const { pointing, frame } = readPointing(at('vector.fits'), quiet);
  expect([[...pointing], frame]).toEqual([near(theirs.pointing), 'ecliptic']);
});

test('an extension is chosen by name or number', () => {
  const firsts = (choice, options = quiet) => readMaps(at('two.fits') + choice, options).maps.map((map) => map[0]);
  expect(refusal(() => firsts(''))).toMatch(/"DESTRMAP", "BINMAP", with the same columns/);
  for (const choice of [':binmap', '[BINMAP]', '[2]']) expect(firsts(choice)).toEqual([4, 5, 6]);
  expect(firsts('[BINMAP]:U')).toEqual([6]);
  expect(refusal(() => firsts('[BINMAPS]'))).toMatch(/Did you mean "BINMAP"/);
});

test.each(['images.fits', 'mixed.fits'])('an extension of flags in %s goes with the data', (name) => {
  const [{ spec, kind }, ...others] = readSeries(at(name), { ...quiet, role: 'tod' }).beside;
  expect([kind, others, [...readSeries(spec, { ...quiet, role: 'weights' }).values]]).toEqual(['flags', [], [1, 0, 1]]);
});

test('a projected image is no HEALPix map', () => {
  expect(refusal(() => readMaps(at('flat.fits'), quiet))).toMatch(/projection of the sky/);
});

test('headers that disagree are refused', () => {
  expect(refusal(() => readMaps(at('torn.fits'), { warn: () => {} }))).toMatch(/COORDSYS = "C" and COORDSYS = "G"/);
});

test.each(['plain', 'packed'])("QUBIC's %s images, with their mask", (name) => {
  const { maps, ...rest } = readMaps(at(`${name}.fits`), quiet);
  expect(rest).toMatchObject({ frame: 'galactic', names: ['I_STOKES', 'Q_STOKES', 'U_STOKES'] });
  const expected = theirs[name].map((map) => Float32Array.from(map, (value) => (value < -1e30 ? NaN : value)));
  expect(maps.map((map) => Float32Array.from(map))).toEqual(expected);
});
