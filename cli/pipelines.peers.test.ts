// TOAST and litebird_sim each simulate observations and map them. polymap gets their files as they saved them.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { peerPython } from '../fixtures/adapters/environments.testkit.js';
import { polymap, ROOT, run, scratch } from '../fixtures/environment.testkit.js';
import { readMaps } from '../harness/formats/maps.js';

const cwd = scratch();
const quiet = { warn: () => {} };
const BINNER = {
  nside: 8,
  band: { unit: 'GHz', min: 150, max: 150, bins: 1 },
  antenna: { kind: 'peaks', peaks: [[{ x: 0, y: 0, weight: 1 }]] },
  polarization: {},
};
const LITEBIRD_MAP = 'litebird/binned_map_DETfull_TIMEfull.fits';

async function python(...args) {
  // Compiling litebird_sim's loops would take longer than running them on so few samples.
  const env = { OMP_NUM_THREADS: '1', NUMBA_DISABLE_JIT: '1' };
  const { status, stderr } = await run([peerPython('pipelines'), ...args], { cwd, env });
  expect(status, stderr).toBe(0);
}

function observations(folder, stream = '') {
  const names = readdirSync(join(cwd, folder)).filter((name) => name.endsWith('.h5'));
  expect(names).toHaveLength(3);
  return ['--observation', ...names.map((name) => join(folder, name) + stream)];
}

beforeAll(async () => {
  writeFileSync(join(cwd, 'binner.json'), JSON.stringify(BINNER));
  writeFileSync(join(cwd, 'galactic.json'), JSON.stringify({ ...BINNER, frame: 'galactic' }));
  const destriper = { ...BINNER, baselines: { seconds: 122 } };
  writeFileSync(join(cwd, 'destriper.json'), JSON.stringify(destriper));
  writeFileSync(join(cwd, 'knees.json'), JSON.stringify({ ...destriper, noise: { statedKnees: true } }));
  writeFileSync(join(cwd, 'short.json'), JSON.stringify({ ...BINNER, nside: 2, baselines: { samples: 10 } }));
  await Promise.all(['toast', 'litebird'].map((name) => python(join(ROOT, `fixtures/pipelines/${name}_run.py`), name)));
});

test.each([
  ['toast/plate/data', 'binner.json', 'toast/plate', { unit: 'K', frame: 'equatorial' }],
  ['toast/bare/data', 'binner.json', 'toast/bare', { unit: 'K', frame: 'equatorial' }],
  ['litebird/quaternions', 'galactic.json', 'litebird', { unit: 'K_CMB', frame: 'galactic' }],
  ['litebird/angles', 'galactic.json', 'litebird', { unit: 'K_CMB', frame: 'galactic' }],
])('solve of %s equals their binned map', async (data, scenario, folder, stated) => {
  const { status, stderr } = await polymap(['solve', scenario, ...observations(data), '--out', 'made'], { cwd });
  expect(status, stderr).toBe(0);
  expect(readMaps(join(cwd, 'made/maps.fits'), quiet)).toMatchObject(stated);
  // healpy read their map, so that the comparison does not rest on our reader of it.
  const [ours, theirs] = ['made/maps.npy', `${folder}/binned.npy`].map((file) => readMaps(join(cwd, file), quiet).maps);
  const solved = [...theirs[0].keys()].filter((p) => theirs[0][p] !== 0 && !Number.isNaN(theirs[0][p]));
  const size = (p) => Math.hypot(...theirs.map((map) => map[p]));
  const errors = solved.map((p) => Math.hypot(...ours.map((map, s) => map[p] - theirs[s][p])) / size(p));
  expect(solved.length).toBeGreaterThan(400);
  // One rounding to float32 is in their map, and another in the weights that TOAST saves.
  expect(Math.max(...errors)).toBeLessThan(2 * 2 ** -24);
});

test("TOAST's HDF5 map reads as its FITS map does", () => {
  const [fits, hdf5] = ['fits_map.fits', 'hdf5_map.h5'].map((name) => readMaps(join(cwd, 'toast/plate', name), quiet));
  expect([hdf5.maps, hdf5.unit]).toEqual([fits.maps, 'K']);
});

test('compressed data are refused, with the way to save them plain', async () => {
  const { status, stderr } = await polymap(['solve', 'binner.json', ...observations('toast/flac')], { cwd });
  expect([status, stderr]).toEqual([2, expect.stringMatching(/toast\/flac.*FLAC.*detdata_float32=False/)]);
  const unpacked = await polymap(['solve', 'binner.json', ...observations('toast/unpacked')], { cwd });
  expect(unpacked.status, unpacked.stderr).toBe(0);
});

describe('check', () => {
  const check = (data, maps, stream) =>
    polymap(['check', 'binner.json', ...observations(data, stream), '--maps', maps], { cwd });

  test.each([
    ['toast/plate/data', 'toast/plate/fits_map.fits'],
    ['toast/bare/data', 'toast/bare/hdf5_map.h5', ':signal'],
    ['toast/iau/data', 'toast/iau/fits_map.fits'],
    ['litebird/quaternions', LITEBIRD_MAP],
  ])('passes %s with %s', async (data, maps, stream) => {
    const { status, stdout, stderr } = await check(data, maps, stream);
    expect(status, stdout + stderr).toBe(0);
  });

  test.each([
    ['toast/plate/data', 'toast/plate/fits_map.fits', 'D0B-150'],
    ['litebird/quaternions', LITEBIRD_MAP, 'horn_b'],
  ])('fails %s with one angle off by 5 degrees, and names the detector', async (data, maps, detector) => {
    const turned = `${data}-turned`;
    cpSync(join(cwd, data), join(cwd, turned), { recursive: true });
    await python(join(ROOT, 'fixtures/pipelines/turn_detector.py'), detector, ...observations(turned).slice(1));
    const { status, stdout } = await check(turned, maps);
    expect([status, stdout]).toEqual([1, expect.stringContaining(detector)]);
    expect(readFileSync(join(cwd, 'out/check/index.html'), 'utf8')).toContain(detector);
  });
});

async function checked(scenario, data, maps, ...more) {
  const { status, stdout, stderr } = await polymap(['check', scenario, ...data, '--maps', maps, ...more], { cwd });
  expect(status, stderr).toBeLessThan(2);
  return { ...JSON.parse(readFileSync(join(cwd, 'out/check/result.json'), 'utf8')), status, stdout };
}

describe('check of destriped maps', () => {
  const ofToast = (scenario, folder, ...more) =>
    checked(scenario, observations(`toast/${folder}/data`), `toast/${folder}/destriped_map.fits`, ...more);
  const ofLitebird = (name) =>
    checked(
      'short.json',
      ['--observation', 'litebird/short/litebird_tod0000.h5'],
      `litebird/short/${name}.fits[DESTRMAP]`,
    );

  test.each(['plate', 'iau'])("passes TOAST's in %s/, and takes what they leave for 1/f noise", async (folder) => {
    const result = await ofToast('destriper.json', folder);
    expect(result).toMatchObject({ status: 0, diagnosis: [], fit: { fits: false, drifts: true } });
    expect(result.error.value).toBeLessThan(1e-3);
  });

  test("passes TOAST's with the knees stated, but not its error bars, which are those of white noise", async () => {
    const result = await ofToast('knees.json', 'plate', '--covariance', 'toast/plate/destriped_cov.fits');
    expect(result).toMatchObject({ status: 1, whiteWeights: true, fit: { fits: true }, covariance: { passed: false } });
    expect(result.stdout).toMatch(/error bars are wrong.*The maps themselves pass.*times the noise of the best/);
  });

  test("finds the length of TOAST's baselines where the scenario has none", async () => {
    expect((await ofToast('binner.json', 'bare')).diagnosis).toEqual([
      { id: 'destriped', message: expect.stringContaining('{ "samples": 61 }') },
    ]);
  });

  test("fails litebird_sim's at its defaults, and points at its solver", async () => {
    expect(await ofLitebird('default')).toMatchObject({
      verdict: 'failed',
      diagnosis: [],
      leads: [expect.stringMatching(/destriper’s solver.*not conjugate gradients/)],
    });
  });

  test("passes litebird_sim's with no preconditioner and a threshold of 0", async () => {
    const result = await ofLitebird('patient');
    expect([result.status, result.error.value < 1e-3]).toEqual([0, true]);
  });
});

test.each([
  ['toast/plate/data', 'toast/plate/hdf5_map.h5', 'toast/plate/hdf5_cov.h5'],
  ['toast/iau/data', 'toast/iau/fits_map.fits', 'toast/iau/fits_cov.fits'],
  ['toast/iau/data', 'toast/iau/fits_map.fits', 'toast/iau/fits_invcov.fits'],
  ['litebird/quaternions', LITEBIRD_MAP, LITEBIRD_MAP],
])('the error bars of the binned map of %s, %s, are right in %s', async (data, maps, file) => {
  const { status, covariance } = await checked('binner.json', observations(data), maps, '--covariance', file);
  expect([status, covariance.factors.length]).toEqual([0, 6]);
  for (const { factor, scatter } of covariance.factors) expect(Math.abs(factor - 1)).toBeLessThan(4 * scatter);
});
