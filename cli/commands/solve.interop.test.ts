import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { polymap, ROOT, scratch } from '../../fixtures/environment.testkit.js';
import { readMaps } from '../../harness/formats/maps.js';

const cwd = scratch();
const base = {
  name: '<b>mine</b>',
  nside: 4,
  band: { min: 0.3, max: 0.5, bins: 3 },
  antenna: { kind: 'interferometer-1d' },
};
const data = ['--tod', 'sim/tod.npy', '--pointing', 'sim/pointing.npy'];
const read = (...path) => readFileSync(join(cwd, ...path), 'utf8');
const maps = (path) => readMaps(join(cwd, path), { warn: () => {} }).maps;

let count = 0;
function scenario(changes = {}) {
  writeFileSync(join(cwd, `${++count}.json`), JSON.stringify({ ...base, ...changes }));
  return `${count}.json`;
}

beforeAll(async () => {
  expect((await polymap(['simulate', scenario(), '--out', 'sim'], { cwd })).status).toBe(0);
});

test('solve writes maps that check passes, and a report that can be drawn again', async () => {
  const { status, stdout } = await polymap(['solve', scenario(), ...data, '--out', 'made', '--json'], { cwd });
  expect([status, JSON.parse(stdout)]).toMatchObject([0, { formatVersion: 1, stopReason: 'converged' }]);
  expect(JSON.parse(stdout)).toEqual(JSON.parse(read('made', 'result.json')));
  expect(maps('made/maps.fits')).toEqual(maps('made/maps.npy'));
  expect([maps('made/colors.fits').length, maps('made/hits.fits').length]).toEqual([3, 3]);

  const page = read('made', 'index.html');
  expect(page).toContain('Maps of &#60;b&#62;mine');
  rmSync(join(cwd, 'made/index.html'));
  await polymap(['report', 'made/result.json'], { cwd });
  expect(read('made', 'index.html')).toBe(page);

  const check = (file) => polymap(['check', scenario(), ...data, '--maps', file], { cwd });
  expect([(await check('made/maps.fits')).status, (await check('sim/sky.npy')).status]).toEqual([0, 1]);
});

test('a solve that does not converge exits 1 with its files written', async () => {
  const args = [
    'solve',
    scenario({ solver: { maxIterations: 2 } }),
    ...data,
    '--engine',
    'reference',
    '--out',
    'short',
  ];
  const { status, stdout } = await polymap(args, { cwd });
  expect([status, stdout]).toEqual([1, expect.stringContaining('Not converged: stopped after 2 iterations')]);
  expect(existsSync(join(cwd, 'short/maps.fits'))).toBe(true);
});

test('a sample that is NaN is dropped and counted, and no NaN reaches a map', async () => {
  const files = ['--tod', 'tod-with-nan.npy', '--pointing', 'pointing.npy'].map((word, i) =>
    i % 2 ? join(ROOT, 'fixtures/user-files', word) : word,
  );
  const { status, stdout } = await polymap(['solve', scenario(), ...files, '--out', 'nan', '--json'], { cwd });
  expect([status, JSON.parse(stdout)]).toMatchObject([
    1,
    { flaggedSamples: 1, warnings: [expect.stringContaining('1 of')], stopReason: 'underdetermined' },
  ]);
  expect(maps('nan/maps.npy').every((map) => map.every(Number.isFinite))).toBe(true);
});

test.each([
  ['a typo in a key', () => ['colors', scenario({ sead: 2 })], /sead.*seed/],
  ['nside 0', () => ['colors', scenario({ nside: 0 })], /nside is 0/],
  ['min above max', () => ['simulate', scenario({ band: { min: 0.5, max: 0.3, bins: 3 } })], /above max/],
  ['peaks past pi', () => ['simulate', scenario({ band: { min: 0.5, max: 3, bins: 3 } })], /past pi/],
  ['a size past memory', () => ['simulate', scenario({ nside: 65536 })], /GB of memory/],
  ['no such scenario', () => ['colors', 'paper-3d'], /no built-in scenario.*paper-2d-full/],
  ['a file for --out', () => ['colors', 'demo', '--out', 'sim/tod.npy'], /cannot write there/],
  [
    'data and pointing of different lengths',
    () => ['solve', scenario(), '--tod', 'sim/tod.npy', '--pointing', join(ROOT, 'fixtures/user-files/pointing.npy')],
    /tod.npy has 1152 values, but .*pointing.npy has 4 rows/,
  ],
])('%s gives exit 2 and one line', async (_, args, message) => {
  const { status, stdout, stderr } = await polymap(args(), { cwd });
  expect([status, stdout, stderr.trim().split('\n')]).toEqual([2, '', [expect.stringMatching(message)]]);
});
