// What the commands do to the files that are already in --out.
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { polymap, python, run, scratch } from '../fixtures/environment.testkit.js';
import { RECORD } from '../harness/formats/file-record.js';
import { writeNpy } from '../harness/formats/npy.js';

const TINY = { nside: 2, band: { min: 0.3, max: 0.5, bins: 2 }, antenna: { kind: 'interferometer-1d' } };
/** Its solve does not end by itself. */
const ENDLESS = {
  nside: 8,
  band: { min: 0.4, max: 0.6, bins: 10 },
  antenna: { kind: 'great-circle' },
  solver: { tolerance: 1e-14, maxIterations: 1_000_000 },
};
const DATA = ['s.json', '--tod', 'tod.npy', '--pointing', 'pointing.npy'];
const SIMULATE = ['simulate', 's.json'];
const SOLVE = ['solve', ...DATA];
const FAILING = ['--mutant', 'psi-sign', '--only', 'forward', '--runs', '3', '--shrink-timeout', '0.1'];

/** A folder that is both the working directory and --out. */
function project(scenario = TINY) {
  const cwd = scratch();
  const at = (name) => join(cwd, name);
  const describe = (value) => writeFileSync(at('s.json'), JSON.stringify(value));
  const job = (args, options) => polymap([...args, '--out', '.'], { cwd, ...options });
  const must = async (args) => expect(await job(args)).toMatchObject({ status: 0 });
  const files = () =>
    Object.fromEntries(
      readdirSync(cwd)
        .filter((name) => statSync(at(name)).isFile())
        .map((name) => [name, readFileSync(at(name), 'base64')]),
    );
  const refuses = async (args, message) => {
    const before = files();
    expect(await job(args)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(message) });
    expect(files()).toEqual(before);
  };
  describe(scenario);
  return { cwd, at, describe, job, must, files, refuses };
}

test.each([
  ['tod.npy', SIMULATE],
  ['hits.fits', SOLVE],
  ['result.json', ['check', ...DATA, '--maps', 'maps.npy']],
  ['index.html', ['colors', 's.json']],
  ['replays/forward.dense.json', ['verify']],
  ['candidates/2/replays/solve.dense.json', ['compare', '--candidate', 'a', '--candidate', 'b']],
  ['index.html', ['reproduce']],
  ['result.json', ['bench']],
  ['summary.md', ['nightly', '--history', 'history']],
  ['index.html', ['demo']],
  ['index.html', ['report', join(import.meta.dirname, '../fixtures/formats/result-colors-1.json')]],
])("the user's own %s stops %j", async (name, args) => {
  const { at, refuses } = project();
  writeNpy(at(name), Float64Array.of(1), [1]);
  await refuses(args, `${name} was not written by polymap`);
  expect(existsSync(at('set-aside'))).toBe(false);
});

test('commands share a folder, name their inputs, and never replace one', async () => {
  const { at, describe, must, refuses } = project();
  for (const args of [SIMULATE, SOLVE, ['report', 'result.json'], SIMULATE, SOLVE]) await must(args);
  const named = ['s.json', 'tod.npy', 'pointing.npy'].map((name) => ({
    path: at(name),
    bytes: statSync(at(name)).size,
    modifiedAt: statSync(at(name)).mtime.toISOString(),
  }));
  const { inputs } = JSON.parse(readFileSync(at('result.json'), 'utf8'));
  expect(new Set(inputs)).toEqual(new Set(named));
  expect(readFileSync(at('index.html'), 'utf8')).toContain(at('tod.npy'));

  await refuses([...SOLVE, '--sky', 'maps.fits'], 'maps.fits is an input of this job');
  describe({ ...TINY, scan: { kind: 'given', file: 'pointing.npy' } });
  await refuses(SIMULATE, 'pointing.npy is an input of this job');
});

test('a folder without a record goes on working, and still keeps what the user saved there', async () => {
  const { at, describe, job, must, refuses } = project();
  const forget = () => rmSync(at(RECORD));
  await must(SIMULATE);
  forget();
  await must(SOLVE);
  describe({ ...TINY, seed: 2 });
  await must(SIMULATE);
  await must(SOLVE);
  forget();
  await must(SOLVE);
  await must(SIMULATE);
  forget();
  await must(SOLVE);
  forget();
  describe({ ...TINY, seed: 3 });
  await refuses(SIMULATE, 'tod.npy may not be polymap’s');
  writeNpy(at('maps.npy'), Float64Array.of(1), [1]);
  await refuses(SOLVE, 'maps.npy was not written by polymap');

  expect((await job(['verify', ...FAILING])).status).toBe(1);
  forget();
  expect((await job(['verify', ...FAILING])).status).toBe(1);
});

test('a second job is refused, and SIGTERM spares the finished maps and marks its own', async () => {
  const { cwd, at, describe, job, must, files } = project({ ...ENDLESS, solver: { priorRms: 1e-3 } });
  await must(SIMULATE);
  await must([...SOLVE, '--no-sky']);
  describe(ENDLESS);
  const finished = files();

  let first;
  const ended = job([...SOLVE, '--no-sky'], { onSpawn: (child) => (first = child) });
  try {
    const saved = () => existsSync(at('tasks')) && readdirSync(at('tasks')).some((name) => name.endsWith('.state'));
    await vi.waitUntil(saved, { timeout: 120_000 });
    const second = await job(['colors', 's.json']);
    expect(second).toMatchObject({ status: 2, stderr: expect.stringContaining('another job') });
  } finally {
    first.kill('SIGTERM');
  }
  expect(await ended).toMatchObject({ status: 130, stdout: expect.stringContaining(at('unfinished/index.html')) });
  expect(files()).toEqual(finished);

  const script = `import sys, healpy
for path in sys.argv[1:]:
    header = dict(healpy.read_map(path, h=True)[1])
    print(header["FINISHED"], header["STOPPED"], header["NITER"] > 0)`;
  const paths = ['maps.fits', 'unfinished/maps.fits', 'unfinished/colors.fits'];
  const { stdout } = await run([python(), '-c', script, ...paths], { cwd });
  expect(stdout).toBe('True converged True\nFalse interrupted True\nFalse interrupted True\n');
});

test("an interrupted compare names its replays where they are, beside a finished job's files", async () => {
  const { at, job, must } = project();
  await must(['colors', 's.json']);
  writeFileSync(at('wrong.mjs'), "export default { name: 'wrong', pixelize: (nside, theta) => theta.map(() => 0) };");
  const args = ['compare', '--candidate', 'wrong.mjs', '--candidate', 'sleep 600', '--only', 'pixelize.ring'];
  const onStderr = (text, child) => /Verifying 2 of 2.*\n$/.test(text) && child.kill('SIGTERM');
  expect((await job(args, { onStderr })).status).toBe(130);
  const { implementations } = JSON.parse(readFileSync(at('unfinished/result.json'), 'utf8'));
  const { replayFile } = implementations[0].properties[0];
  expect(JSON.parse(readFileSync(at(replayFile), 'utf8')).property).toBe('pixelize.ring');
});
