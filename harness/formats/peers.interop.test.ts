// Files written by healpy, astropy and NumPy, and ours read by them.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { python } from '../../fixtures/environment.testkit.js';
import { folder, listening, quiet, ramp, readTable, refusal } from './formats.testkit.js';
import { readMaps, writeMaps } from './maps.js';
import { writeNpy } from './npy.js';
import { readPointing } from './pointing.js';
import { readSeries } from './series.js';

const IMPORTS = 'import json, healpy as hp, numpy as np\nfrom astropy.io import fits\n';
const runPython = (code) => execFileSync(python(), ['-c', IMPORTS + code], { cwd: folder, encoding: 'utf8' });
const at = (name) => join(folder, name);

const MAP_TYPES = ['uint8', 'int16', 'int32', 'int64', 'float32', 'float64'];
const NPY_TYPES = ['f2', 'f4', 'f8', 'i1', 'i2', 'i4', 'i8', 'u1', 'u2', 'u4', 'u8'];
const ROWS = [0.5, 1, 0.25, 1.5, -2, 3, 2.75, 0.125, -1, 1, 0, 0, 2, 2, 2];

const WRITE = `
from astropy.table import Table
from scipy.spatial.transform import Rotation
m = np.arange(3072.0)
for t in ${JSON.stringify(MAP_TYPES)}:
    hp.write_map(f'{t}.fits', m % 200, dtype=getattr(np, t))
iqu = np.array([m, m + 1, m + 2])
hp.write_map('scalar.fits.gz', iqu, fits_IDL=False, coord='G', column_units='K', dtype=np.float32)
hp.write_map('nested.fits', hp.reorder(iqu, r2n=True), nest=True, dtype=np.float64)
hp.write_map('iau.fits', iqu * [[1], [1], [-1]], extra_header=[('POLCCONV', 'IAU')], dtype=np.float64)
holes = np.where(m % 7 == 0, iqu, hp.UNSEEN)
hp.write_map('partial.fits', holes, partial=True, dtype=np.float32)
hp.write_map('partial-nested.fits', hp.reorder(holes, r2n=True), nest=True, partial=True, dtype=np.float64)
hp.write_map('nside3.fits', m[:108], dtype=np.float64)
hp.write_cl('cl.fits', [m[:9], 2 * m[:9], 3 * m[:9], 4 * m[:9]])

r = np.arange(12)
hdu = fits.BinTableHDU.from_columns([
    fits.Column('label', '3A', array=['abc'] * 12), fits.Column('bits', '11X', array=np.ones((12, 11))),
    fits.Column('heap', 'PE()', array=[np.ones(k + 1) for k in r]),
    fits.Column('u2', 'I', bzero=2**15, array=r.astype('u2')), fits.Column('u8', 'K', bzero=2**63, array=r.astype('u8')),
    fits.Column('scaled', 'J', array=2 * r - 20), fits.Column('null', 'I', null=5, array=r),
    fits.Column('mask', 'L', array=r > 5)])
hdu.header.update(PIXTYPE='HEALPIX', ORDERING='RING', NSIDE=1)
other = fits.BinTableHDU.from_columns([fits.Column('x', 'D', array=[1])])
fits.HDUList([fits.PrimaryHDU(np.ones((30, 40))), other, hdu]).writeto('mixed.fits')
fits.setval('mixed.fits', 'TSCAL6', value=0.5, ext=2)
fits.setval('mixed.fits', 'TZERO6', value=10, ext=2)

cube = np.arange(72).reshape(3, 2, 12)
for t in ${JSON.stringify(NPY_TYPES)}:
    np.save(f'little-{t}', cube.astype('<' + t))
    np.save(f'big-fortran-{t}', np.asfortranarray(cube.astype('>' + t)))
for version in (2, 3):
    with open(f'version{version}.npy', 'wb') as f:
        np.lib.format.write_array(f, cube, version=(version, 0))
np.save('half', np.array([-2.5, 65504, 2.0**-24, np.inf, np.nan], 'f2'))
np.save('complex', m + 1j)
np.save('pickle', {'a': 1})

p = np.array(${JSON.stringify(ROWS)}).reshape(-1, 3)
columns = dict(psi=p[:, 2], theta=p[:, 0], phi=p[:, 1])
np.savez('vectors', **columns, tod=m[:5])
np.savez_compressed('packed', pointing=p, tod=m[:5], settings={'a': 1})
records = np.zeros(5, np.dtype([('name', 'U3'), ('psi', '>f4'), ('theta', 'f8'), ('when', 'M8[s]'), ('phi', 'f4')], align=True))
for name in columns:
    records[name] = columns[name]
np.save('records', records)
np.savetxt('savetxt.csv.gz', p[:, ::-1], delimiter=',', header='psi phi theta')
table = Table({name: np.degrees(values) for name, values in columns.items()}, units=['deg'] * 3)
table.write('degrees.fits')
for style in ('csv', 'tab', 'basic', 'commented_header', 'fixed_width', 'fixed_width_two_line'):
    Table(columns).write(style + '.txt', format='ascii.' + style)
np.save('quaternions', Rotation.from_euler('ZYZ', p[:, [1, 0, 2]]).as_quat())
`;

describe('their files', () => {
  beforeAll(() => runPython(WRITE));
  const iqu = [0, 1, 2].map((from) => ramp(3072, from));

  test.each(MAP_TYPES)('a map of %s in vector columns', (type) => {
    expect(readMaps(at(`${type}.fits`), quiet).maps).toEqual([ramp(3072).map((p) => p % 200)]);
  });

  test.each(['scalar.fits.gz', 'nested.fits', 'iau.fits'])('%s', (name) => {
    expect(readMaps(at(name), quiet).maps).toEqual(iqu);
  });

  test.each(['partial.fits', 'partial-nested.fits'])('%s', (name) => {
    const expected = iqu.map((map) => map.map((value, p) => (p % 7 ? NaN : value)));
    expect(readMaps(at(name), quiet).maps).toEqual(expected);
    expect(readMaps(at(`${name}:0`), quiet).maps).toEqual([expected[0]]);
  });

  test('units, coordinates, an odd nside and spectra', () => {
    expect(readMaps(at('scalar.fits.gz'), quiet)).toMatchObject({ nside: 16, unit: 'K', frame: 'galactic' });
    expect(readMaps(at('nside3.fits'), quiet)).toMatchObject({ nside: 3, maps: [ramp(108)] });
    expect(readTable(at('cl.fits'), quiet).columns).toEqual([1, 2, 3, 4].map((k) => ramp(9).map((l) => k * l)));
  });

  test('scaled, unsigned, null and logical columns, among others and behind other extensions', () => {
    const [{ maps }, warnings] = listening((options) => readMaps(at('mixed.fits'), options));
    const r = ramp(12);
    expect(maps).toEqual([r, r, r, r.with(5, NaN), r.map((p) => Number(p > 5))]);
    expect(warnings).toMatch(/left out "label", "bits", "heap"/);
  });

  test.each([...NPY_TYPES.flatMap((type) => [`little-${type}`, `big-fortran-${type}`]), 'version2', 'version3'])(
    '%s.npy',
    (name) => expect(readMaps(at(`${name}.npy`), quiet).maps).toEqual([0, 1, 2, 3, 4, 5].map((i) => ramp(12, 12 * i))),
  );

  test('series, and arrays that are not real numbers', () => {
    const read = (name) => [...readSeries(at(name), { ...quiet, role: 'tod' }).values];
    expect(read('half.npy')).toEqual([-2.5, 65504, 2 ** -24, Infinity, NaN]);
    for (const name of ['vectors.npz', 'packed.npz', 'packed.npz:tod']) expect(read(name)).toEqual([0, 1, 2, 3, 4]);
    expect(refusal(() => read('complex.npy'))).toMatch(/complex numbers/);
    for (const name of ['pickle.npy', 'packed.npz:settings']) expect(refusal(() => read(name))).toMatch(/pickled/);
  });

  test.each([
    ...['vectors.npz', 'packed.npz', 'records.npy', 'savetxt.csv.gz', 'degrees.fits', 'quaternions.npy'],
    ...['csv', 'tab', 'basic', 'commented_header', 'fixed_width', 'fixed_width_two_line'].map(
      (style) => `${style}.txt`,
    ),
  ])('the pointing in %s', (name) => {
    const { pointing } = readPointing(at(name), {
      ...quiet,
      quaternions: name === 'quaternions.npy' ? 'xyzw' : undefined,
    });
    expect([...pointing]).toEqual(ROWS.map((angle) => expect.closeTo(angle, 14)));
  });
});

describe('our files', () => {
  const maps = [0, 1, 2].map((i) => ramp(108, i).map((value) => (value === 5 ? NaN : value / 7)));
  const awkward = `é\n'${"'".repeat(80)}`;
  beforeAll(() => {
    writeMaps(at('plain.fits'), { nside: 1, maps: [ramp(12)], names: ['T'] });
    writeMaps(at('awkward.fits'), {
      nside: 3,
      maps,
      names: ['color 1', 'COLOR-1', awkward],
      unit: 'µK',
      polarized: true,
    });
    writeNpy(at('cube.npy'), ramp(24), [2, 3, 4]);
    writeNpy(at('vector.npy'), Float64Array.of(0.1), [1]);
  });

  test.each(['plain.fits', 'awkward.fits'])('fitsverify passes %s', (name) => {
    expect(execFileSync('fitsverify', [at(name)], { encoding: 'utf8' })).toContain('0 warning(s) and 0 error(s)');
  });

  test('healpy and NumPy read them', () => {
    const seen = JSON.parse(
      runPython(`
maps, header = hp.read_map('awkward.fits', field=None, h=True)
cube = np.load('cube.npy', mmap_mode='r')
print(json.dumps(dict(maps=maps.tolist(), header=dict(header), last=cube[1, 2].tolist(), vector=np.load('vector.npy').tolist())))`),
    );
    expect(seen.maps).toEqual(maps.map((map) => [...map].map((value) => (Number.isNaN(value) ? -1.6375e30 : value))));
    expect(seen.header).toMatchObject({
      NSIDE: 3,
      POLCCONV: 'COSMO',
      TUNIT3: 'uK',
    });
    expect(seen).toMatchObject({ last: [20, 21, 22, 23], vector: [0.1] });
  });
});
