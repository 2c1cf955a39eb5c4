// polymap as pip installs it: in a new virtual environment, outside the checkout, with no Node on PATH.
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { python, ROOT, run, scratch } from '../fixtures/environment.testkit.js';
import { catalogue } from '../properties/catalogue.js';

const [home, cwd, tools] = [scratch(), scratch(), scratch()];
// What npm sets for a script would point a nested npm back at this checkout.
const ofNpm = Object.keys(process.env).filter((name) => /^npm_(package|lifecycle|command|config_local)/.test(name));
const env = { ...Object.fromEntries(ofNpm.map((name) => [name, undefined])), PATH: `${home}/bin:${tools}` };

const shell = (command) => run(['/bin/sh', '-c', command], { cwd, env });

async function must(command) {
  const { status, stdout, stderr } = await shell(command);
  expect(status, `${command}\n${stdout}\n${stderr}`).toBe(0);
  return stdout;
}

beforeAll(async () => {
  for (const name of readdirSync('/usr/bin').filter((tool) => !/^(node|npm|npx|polymap)/.test(tool)))
    symlinkSync(join('/usr/bin', name), join(tools, name));
  expect((await run([python(), '-m', 'venv', home])).status).toBe(0);
  expect((await shell('command -v node')).stdout).toBe('');
  symlinkSync(ROOT, join(cwd, 'polymap'));
  const [, commands] = /```sh\n(pip install [^`]*)```/.exec(readFileSync(join(ROOT, 'README.md'), 'utf8'));
  for (const command of commands.trim().split('\n')) await must(command);
  await must('pip install --no-compile pytest pytest-xdist');
});

test("the README's commands lead to a verdict, and to a report with its charts", async () => {
  const written = (path) => readFileSync(join(cwd, 'out', path), 'utf8');
  expect(JSON.parse(written('verify/result.json')).verdict).toBe('passed');
  expect(written('colors/index.html')).toContain('data:image/png');
  expect((await shell('polymap verify --runs 0')).status).toBe(2);
});

test('a TypeScript candidate runs too', async () => {
  await must('polymap init typescript');
  expect(await must('polymap verify --candidate candidate.ts --only forward.dense')).toMatch(/^Passed/);
});

test('the Python API', async () => {
  const output = await must(`pytest -p no:cacheprovider '${join(ROOT, 'python/tests')}'`);
  expect(output).toMatch(/= \d+ passed in/);
});

const SUITE = `import healpy, polymap_cmb

class Pixels:
    domain = {"powerOfTwoNside": True}
    def __init__(self, nest):
        self.nest = nest
    def pixelize(self, nside, theta, phi):
        return healpy.ang2pix(nside, theta, phi, nest=self.nest)

test_right = polymap_cmb.Properties(Pixels(False), runs=3)
test_wrong = polymap_cmb.Properties(Pixels(True), only=["pixelize"])
test_known = polymap_cmb.Properties(Pixels(True), only=["pixelize", "inputs"], known_failures={"pixelize": "ours are NESTED"})
test_mended = polymap_cmb.Properties(Pixels(False), only=["pixelize.ring"], known_failures={"pixelize.ring": "old"})
test_empty = polymap_cmb.Properties(Pixels(False), only=["solve.dense"])
test_missing = polymap_cmb.Properties("./not-here", only=["solve.dense"])
`;

test('pytest has a test for each property, with the case and the cause in a failure', async () => {
  writeFileSync(join(cwd, 'test_mine.py'), SUITE);
  const { status, stdout } = await shell('pytest -v test_mine.py');
  const outcomes = (suite) =>
    Object.fromEntries(
      [...stdout.matchAll(new RegExp(`^test_mine.py::${suite}::(\\S+) ([A-Z]+)`, 'gm'))].map((m) => m.slice(1)),
    );
  expect(status, stdout).toBe(1);
  expect(Object.keys(outcomes('test_right'))).toEqual(catalogue.map(({ id }) => id));
  expect(outcomes('test_right')).toMatchObject({ 'pixelize.ring': 'PASSED', 'solve.dense': 'SKIPPED' });
  expect(Object.values(outcomes('test_right'))).not.toContain('FAILED');
  expect(outcomes('test_wrong')['pixelize.ring']).toBe('FAILED');
  expect(stdout).toMatch(
    /^Cause: .*NESTED.*\nCase: \{"nside": 2.*\nRun it again: polymap_cmb.verify\(candidate, replay=/m,
  );
  expect(outcomes('test_mended')).toEqual({ 'pixelize.ring': 'FAILED' });
  expect(new Set(Object.values(outcomes('test_known')))).toEqual(new Set(['XFAIL', 'PASSED']));
  // In these two nothing passed, which must not look green.
  expect(outcomes('test_empty')).toEqual({ 'solve.dense': 'FAILED' });
  expect(outcomes('test_missing')).toEqual({ 'solve.dense': 'FAILED' });
});

test('the plugin leaves alone a suite that does not use it', async () => {
  const suite = `import sys

class Lazy:
    @property
    def __class__(self):
        raise RuntimeError("settings are not configured")

settings = Lazy()

def test_numpy_is_not_loaded():
    assert "polymap_cmb" in sys.modules and "numpy" not in sys.modules
`;
  writeFileSync(join(cwd, 'test_other.py'), suite);
  expect(await must('pytest test_other.py')).toMatch(/= 1 passed in/);
});

test.each([
  ['-n 2', 1],
  ['--dist each --tx 2*popen', 2],
])('with xdist %s, the workers that run verify number %i', async (flags, count) => {
  const log = join(scratch(), 'workers');
  const suite = `import os, healpy, polymap_cmb

class Pixels:
    domain = {"powerOfTwoNside": True}
    def pixelize(self, nside, theta, phi):
        with open(${JSON.stringify(log)}, "a") as file:
            print(os.getpid(), file=file)
        return healpy.ang2pix(nside, theta, phi)

test_mine = polymap_cmb.Properties(Pixels(), runs=3, height="none")
`;
  writeFileSync(join(cwd, 'test_workers.py'), suite);
  const output = await must(`pytest -v ${flags} test_workers.py`);
  expect(new Set(output.match(/^\[gw\d\](?=.*(PASSED|SKIPPED))/gm)).size).toBe(2);
  expect(output).toMatch(/PASSED \S+pixelize.ring/);
  expect(new Set(readFileSync(log, 'utf8').trim().split('\n')).size).toBe(count);
});
