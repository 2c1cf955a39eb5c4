// `bench`, `compare` and `nightly` on programs with a domain. No test asserts on a time that the code sets.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { polymap, python, scratch } from '../../fixtures/environment.testkit.js';
import { readResult } from '../../reports/render.js';

const cwd = scratch();
const read = (path) => readFileSync(join(cwd, path), 'utf8');

/** A binner of intensity. `solve` is the source of what it does with its maps. */
function binner(name, solve = 'return maps') {
  const source = `import time, healpy, numpy as np, polymap_client
class Binner:
    name = ${JSON.stringify(name)}
    domain = {"maxBins": 1, "maxPeaks": 1, "onAxis": True, "unitWeights": True, "maxNside": 4, "sampleWeights": "none"}
    def solve(self, observation, tod, stop):
        pixels, count = healpy.ang2pix(observation.nside, *observation.pointing.T[:2]), 12 * observation.nside**2
        maps = np.bincount(pixels, tod, count) / np.maximum(1, np.bincount(pixels, None, count))
        ${solve}
polymap_client.serve(Binner())`;
  const file = `${name.replace(/\W/g, '')}.py`;
  writeFileSync(join(cwd, file), source);
  return `${python()} ${file}`;
}

const RIGHT = binner('a|b');
writeFileSync(
  join(cwd, 'half.json'),
  JSON.stringify({
    ...{ nside: 4, band: { min: 0.3, max: 0.6, bins: 2 }, antenna: { kind: 'interferometer-1d' } },
    ...{ scan: { kind: 'half-sky', samples: 4000 }, noise: { sigma: 0.1 } },
  }),
);

test('compare times a scenario in the form that its candidate can take, and says so', async () => {
  const flags = ['--candidate', RIGHT, '--scenario', 'half.json', '--only', 'solve.dense', '--runs', '2'];
  const { status, stdout, stderr } = await polymap(['compare', ...flags], { cwd });
  expect(status, stdout + stderr).toBe(0);
  expect(stderr).toContain('cannot take half as it is, and is timed with these changes: the first bins alone');
  const { cells } = readResult(join(cwd, 'out/compare/result.json')).bench;
  expect(cells.map(({ implementation, size, status }) => [implementation, size.bins, status])).toEqual([
    ['fast', 2, 'measured'],
    ['fast', 1, 'measured'],
    [RIGHT, 1, 'measured'],
  ]);
  const { solution, ladder } = cells[0].measurement;
  expect(solution.error).toBeLessThanOrEqual(0.3);
  const tooFew = ladder.filter(({ stopReason }) => stopReason !== 'converged').map(({ iterations }) => iterations);
  expect(solution.iterations - Math.max(...tooFew)).toBeLessThanOrEqual(1 + solution.iterations / 16);
  expect(read('out/compare/index.html')).toContain('League table');
});

test('a branch that waits and rounds to float32 is a regression on both counts', async () => {
  const worse = binner('worse', 'time.sleep(0.05); return maps.astype(np.float32)');
  const { status, stdout } = await polymap(['bench', '--base', RIGHT, '--candidate', worse], { cwd });
  expect([status, stdout]).toEqual([1, expect.stringMatching(/^Regression\. The solve takes .*cause: float32/)]);
  expect(readResult(join(cwd, 'out/bench/result.json')).branch.times).toMatchObject([{ verdict: 'slower' }]);
  expect(read('out/bench/summary.md')).toMatch(/^\| Solve time \|.*\|$/m);
});

test('a branch that raises is a regression, and a base that does is bad usage', async () => {
  const broken = binner('broken', 'raise ValueError("No luck.")');
  const [branch, base] = await Promise.all([
    polymap(['bench', '--base', RIGHT, '--candidate', broken, '--out', scratch()], { cwd }),
    polymap(['bench', '--base', broken, '--candidate', RIGHT, '--out', scratch()], { cwd }),
  ]);
  expect([branch.status, branch.stdout]).toEqual([1, expect.stringMatching(/^Regression\..*No luck/)]);
  expect([base.status, base.stderr]).toEqual([2, expect.stringContaining('gives nothing to compare with')]);
});

test("maps with a wrong gain get no time, and a candidate's name stays text in the summary", async () => {
  const flags = ['--scenario', 'half.json', '--engines', 'none', '--out', 'wrong'];
  const { status } = await polymap(['bench', '--candidate', binner('c|d', 'return 1.5 * maps'), ...flags], { cwd });
  expect(status).toBe(1);
  expect(read('wrong/summary.md')).toContain(String.raw`| c\|d | inaccurate |`);
});

test.each([
  [['--base', 'a'], '--base needs one --candidate'],
  [['--base', 'a', '--candidate', 'b', '--sweeps', 'bins'], 'Leave out --sweeps'],
  [['--max-error', '0.1'], '--max-error needs a --scenario'],
  [['--scenario', 'nowhere.json'], 'no such file'],
])('%j is refused', async (flags, message) => {
  const { status, stderr } = await polymap(['bench', ...flags, '--out', scratch()], { cwd });
  expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
});
