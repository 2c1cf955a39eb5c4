import { execFileSync } from 'node:child_process';
import { beforeAll, expect, test } from 'vitest';
import { analyze, powerSpectrum } from '../../engine/sphere/harmonics.js';
import { python, testData } from '../../fixtures/environment.testkit.js';
import { quiet } from './formats.testkit.js';
import { readMaps } from './maps.js';

const BANDS = ['V_v4_udgraded32', 'W_v4_udgraded32', 'W_v4_udgraded32_masked'];
const mapFile = (band) => testData('wmap', `wmap_band_iqumap_r9_7yr_${band}.fits`);
const SPECTRUM = 'cl_wmap_band_iqumap_r9_7yr_W_v4_udgraded32_II_lmax64_rmmono_3iter_nomask.fits';

const READ = `
import json, sys, healpy as hp
from astropy.io import fits
maps = [hp.ma(hp.read_map(path, field=None)).tolist() for path in sys.argv[2:]]
print(json.dumps(dict(maps=maps, spectrum=fits.getdata(sys.argv[1]).field(0).tolist())))`;

let peer;
beforeAll(() => {
  const args = ['-c', READ, testData('wmap', SPECTRUM), ...BANDS.map(mapFile)];
  peer = JSON.parse(execFileSync(python(), args, { encoding: 'utf8', maxBuffer: 1e8 }));
});

test.each(BANDS)('%s is read as healpy reads it', (band) => {
  const { nside, maps, names } = readMaps(mapFile(band), quiet);
  expect([nside, ...names]).toEqual([32, 'I_STOKES', 'Q_STOKES', 'U_STOKES']);
  expect(maps).toEqual(peer.maps[BANDS.indexOf(band)].map((map) => Float64Array.from(map, (value) => value ?? NaN)));
  expect(maps[0].includes(NaN)).toBe(band.endsWith('masked'));
});

test("the W band's power spectrum is that of Fortran HEALPix", () => {
  const [map] = readMaps(`${mapFile(BANDS[1])}:I_STOKES`, quiet).maps;
  const mean = map.reduce((a, b) => a + b) / map.length;
  const spectrum = powerSpectrum(
    analyze(
      map.map((value) => value - mean),
      32,
      64,
      3,
    ),
  );
  const errors = peer.spectrum.map((expected, l) => Math.abs(spectrum[l] / expected - 1)).slice(1);
  expect(errors).toHaveLength(64);
  // The Fortran run was in single precision, and healpy itself is this far from it.
  expect(Math.max(...errors)).toBeLessThan(3e-7);
});
