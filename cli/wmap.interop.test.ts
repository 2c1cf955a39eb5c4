// Real sky maps through the command line, judged by NumPy, healpy and fitsverify.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { polymap, python, ROOT, run, scratch, testData } from '../fixtures/environment.testkit.js';
import { mollweide, rasterize } from '../reports/parts/projection.js';

const wmap = () => ['V', 'W'].map((band) => testData('wmap', `wmap_band_iqumap_r9_7yr_${band}_v4_udgraded32.fits`));

/** What a Python script passes to `say`. */
async function ask(cwd, script) {
  const prelude = 'import json, healpy as hp, numpy as np\nsay = lambda x: print(json.dumps(np.asarray(x).tolist()))\n';
  const { status, stdout, stderr } = await run([python(), '-c', prelude + script], { cwd, env: { MPLBACKEND: 'Agg' } });
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

async function simulateAndSolve(scenario) {
  const cwd = scratch();
  writeFileSync(
    join(cwd, 'wmap.json'),
    JSON.stringify({ antenna: { kind: 'interferometer-1d' }, sky: { kind: 'maps', files: wmap() }, ...scenario }),
  );
  expect((await polymap(['simulate', 'wmap.json', '--out', '.'], { cwd })).status).toBe(0);
  const { status, stdout } = await polymap(
    ['solve', 'wmap.json', '--tod', 'tod.npy', '--pointing', 'pointing.npy', '--out', '.', '--json'],
    { cwd },
  );
  expect(status).toBe(0);
  for (const file of ['maps.fits', 'colors.fits', 'hits.fits']) {
    expect((await run(['fitsverify', file], { cwd })).stdout).toContain('0 warning(s) and 0 error(s)');
  }
  return { cwd, result: JSON.parse(stdout) };
}

describe('the golden solve', () => {
  const golden = (name) => testData('golden/solve-wmap', name);
  const files = () => [golden('scenario.json'), '--tod', golden('tod.npy'), '--pointing', golden('pointing.npy')];

  test.each(['reference', 'fast'])('is matched by the %s engine', async (engine) => {
    const cwd = scratch();
    expect((await polymap(['solve', ...files(), '--engine', engine, '--out', '.'], { cwd })).status).toBe(0);
    const script = `g = np.load(${JSON.stringify(golden('maps.npy'))}); say(np.linalg.norm(np.load('maps.npy') - g) / np.linalg.norm(g))`;
    expect(await ask(cwd, script)).toBeLessThan(1e-6);
  });

  test.each([
    ['g', { verdict: 'passed', diagnosis: [] }],
    ['g + np.array([[3], [-1], [-1], [-1]])', { verdict: 'passed', nullSpaceOnly: true }],
    ['hp.reorder(g, r2n=True)', { verdict: 'failed', diagnosis: [{ id: 'nested' }] }],
    ['g[::-1]', { verdict: 'failed', diagnosis: [{ id: 'bins-reversed' }] }],
    [
      'g * 1000',
      { verdict: 'failed', diagnosis: [{ id: 'constant-factor', message: expect.stringContaining('1000') }] },
    ],
  ])('as %s is checked', async (expression, expected) => {
    const cwd = scratch();
    await ask(cwd, `g = np.load(${JSON.stringify(golden('maps.npy'))}); np.save('mine.npy', ${expression}); say(0)`);
    const { status, stdout } = await polymap(['check', ...files(), '--maps', 'mine.npy', '--json'], { cwd });
    expect([status, JSON.parse(stdout)]).toMatchObject([expected.verdict === 'passed' ? 0 : 1, expected]);
  });
});

test('WMAP V and W at nside 16 converge, and healpy reads the sky and the maps', async () => {
  const { cwd, result } = await simulateAndSolve({
    nside: 16,
    band: { min: 0.2, max: 0.3, bins: 4 },
    noise: { sigma: 0.01 },
  });
  expect(result).toMatchObject({ stopReason: 'converged', comparison: { noiseTest: { passed: true } } });
  const errors = await ask(
    cwd,
    `ends = [hp.ud_grade(hp.read_map(f).astype(float), 16) for f in ${JSON.stringify(wmap())}]
maps, colors = np.load('maps.npy'), np.array(json.load(open('result.json'))['colors'])
say([abs(np.load('sky.npy')[[0, -1]] - ends).max(), abs(hp.read_map('maps.fits', field=None) - maps).max(),
     abs(hp.read_map('colors.fits', field=None) - colors @ maps).max()])`,
  );
  expect(Math.max(...errors)).toBeLessThan(1e-13);
});

test('WMAP’s I, Q and U come back without noise equal to their filtered selves', async () => {
  const tolerance = 1e-11;
  const { cwd } = await simulateAndSolve({
    nside: 4,
    band: { min: 0.5, max: 0.75, bins: 2 },
    polarization: { halfWavePlate: { stepDeg: 15 } },
    noise: { sigma: 0 },
    solver: { tolerance },
  });
  expect(readFileSync(join(cwd, 'maps.fits'), 'latin1')).toMatch(/POLCCONV= 'COSMO/);
  // The filter is the dense projection, from the matrix of the NumPy example.
  const [error, allowance, weakest] = await ask(
    cwd,
    `import sys
sys.dont_write_bytecode = True
sys.path += ${JSON.stringify(['fixtures/candidates', 'python'].map((folder) => join(ROOT, folder)))}
from types import SimpleNamespace
from numpy_mapmaker import beam_to_sky, bin_matrix
pointing, k = np.load('pointing.npy'), np.arange(-4, 5)
heights, angles = np.exp(-k**2 / (2 * 1.32**2)), np.radians(30 * np.arange(len(pointing)))
bins = [bin_matrix(SimpleNamespace(nside=4, interpolation='nearest'), beam_to_sky(pointing), np.c_[k * size, 0 * k, heights / heights.sum()], angles) for size in (0.5, 0.75)]
A = np.hstack([blocks[s].toarray() for s in range(3) for blocks in bins])
values, vectors = np.linalg.eigh(A.T @ A)
seen = values > 1e-12 * values[-1]
sky = np.stack([hp.ud_grade(hp.read_map(f, field=None).astype(float), 4) for f in ${JSON.stringify(wmap())}], axis=1).ravel()
filtered = vectors[:, seen] @ (vectors[:, seen].T @ sky)
say([np.linalg.norm(np.load('maps.npy').ravel() - filtered), ${tolerance} * np.linalg.norm(A.T @ (A @ sky)) / values[seen][0],
     np.linalg.norm(filtered.reshape(3, -1), axis=1).min()])`,
  );
  expect(error).toBeLessThan(allowance);
  expect(allowance).toBeLessThan(1e-3 * weakest);
});

test('the Mollweide picture has each pixel where healpy’s has', async () => {
  const theirs = await ask(
    scratch(),
    `view = hp.projector.MollweideProj(xsize=${mollweide.width})
y, x = np.mgrid[:${mollweide.height}, :${mollweide.width}] + 0.5
v = np.array(view.xy2vec((4 * x / ${mollweide.width} - 2).ravel(), (1 - 2 * y / ${mollweide.height}).ravel()))
inside = np.isfinite(v[0])
pixels = np.full(inside.shape, -1)
pixels[inside] = hp.vec2pix(4, *v[:, inside])
say(pixels)`,
  );
  const differing = rasterize(mollweide, 4).filter((pixel, i) => pixel !== theirs[i]);
  expect(differing.length / theirs.length).toBeLessThan(1e-3);
});
