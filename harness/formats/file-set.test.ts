import fs from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { ROOT, scratch } from '../../fixtures/environment.testkit.js';
import { RECORD } from './file-record.js';
import { writeFileSet } from './file-set.js';
import { readBytes } from './files.js';
import { writeFileAtomically } from './writing.js';

const NAMES = ['a.fits', 'replays/b.json', 'result.json'];
const setOf = (text) => Object.fromEntries(NAMES.map((name) => [name, text]));
const write = (out, text, { between = () => undefined, finished = true } = {}) =>
  writeFileSet({ out, names: NAMES }, async ({ folder }) => {
    for (const name of NAMES) await between(writeFileAtomically(join(folder, name), text));
    return { finished };
  });
const within = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [join(folder, name), text]));
const filesIn = (out) =>
  Object.fromEntries(
    fs
      .readdirSync(out, { recursive: true })
      .filter((name) => fs.statSync(join(out, name)).isFile() && !name.endsWith(RECORD))
      .map((name) => [name, fs.readFileSync(join(out, name), 'utf8')]),
  );
const full = Object.assign(new Error('ENOSPC'), { code: 'ENOSPC' });

afterEach(() => vi.restoreAllMocks());

test.each(['openSync', 'writeSync', 'fsyncSync', 'renameSync'])(
  'whichever %s fails, the old set stays',
  async (call) => {
    const [out, real] = [scratch(), fs[call]];
    await write(out, 'old');
    let failing = 0;
    for (let calls = 0; ; calls = 0, failing++) {
      const spy = vi.spyOn(fs, call).mockImplementation((...args) => {
        if (calls++ === failing) throw full;
        return real(...args);
      });
      const error = await write(out, 'new').catch((error) => error);
      spy.mockRestore();
      if (calls <= failing) break;
      expect(
        [...NAMES, RECORD].map((name) => `${join(out, name)}: cannot be written, because the disk is full.`),
      ).toContain(error.message);
      expect(filesIn(out)).toEqual(setOf('old'));
    }
    expect(failing).toBeGreaterThanOrEqual(NAMES.length);
    expect(filesIn(out)).toEqual(setOf('new'));
  },
);

test('a short write is carried on', () => {
  const [path, real] = [join(scratch(), 'file'), fs.writeSync];
  vi.spyOn(fs, 'writeSync').mockImplementation((file, bytes, offset) => real(file, bytes, offset, 1));
  writeFileAtomically(path, 'θ and ', Buffer.from('more'));
  expect(fs.readFileSync(path, 'utf8')).toBe('θ and more');
});

test('a kill at any step of the swap leaves no mix, and the next job finishes the swap', async () => {
  const [out, real, moments] = [scratch(), fs.renameSync, []];
  await write(out, 'old');
  vi.spyOn(fs, 'renameSync').mockImplementation((from, to) => {
    real(from, to);
    moments.push(scratch());
    fs.cpSync(out, moments.at(-1), { recursive: true });
  });
  await write(out, 'new');
  vi.restoreAllMocks();
  for (const moment of moments) {
    const shown = Object.entries(filesIn(moment)).filter(([name]) => !name.startsWith('.'));
    expect(new Set(shown.map(([, text]) => text)).size).toBeLessThanOrEqual(1);
    expect(shown.some(([name]) => name === 'result.json')).toBe(shown.length === NAMES.length);
    // No process has this number.
    const left = fs.readdirSync(moment).find((name) => name.startsWith('.polymap-draft'));
    fs.renameSync(join(moment, left), join(moment, `.polymap-draft-4999999-${hostname()}-abcdef`));
    fs.rmSync(join(moment, '.polymap-lock'), { recursive: true, force: true });
    await expect(writeFileSet({ out: moment, names: NAMES }, () => Promise.reject(full))).rejects.toBe(full);
    expect([setOf('old'), setOf('new')]).toContainEqual(filesIn(moment));
  }
  expect(moments).toHaveLength(3 * (NAMES.length + 1));
});

test('of two jobs that cannot see each other, the later to end is told, and both sets are kept', async () => {
  const out = scratch();
  const between = () => new Promise(setImmediate);
  const [one, two] = await Promise.allSettled(['one', 'two'].map((text) => write(out, text, { between })));
  expect(one.value.folder).toBe(out);
  expect(two.reason.message).toMatch(/a.fits was written by another job meanwhile.*files are in \S+set-aside\.$/);
  expect(filesIn(out)).toEqual({ ...setOf('one'), ...within('set-aside', setOf('two')) });
});

test.each([
  ['a file', 'was not written by polymap', (path) => writeFileAtomically(path, 'mine')],
  ['a folder', 'was not written by polymap', (path) => writeFileAtomically(join(path, 'mine'), 'mine')],
  ['a link to nothing', 'was not written by polymap', (path) => fs.symlinkSync('unmounted', path)],
  ['an edit', 'has changed', (path, out) => write(out, 'old').then(() => fs.writeFileSync(path, 'own'))],
])("%s of the user's is refused before the work", async (_, reason, make) => {
  const [out, work] = [scratch(), vi.fn()];
  await make(join(out, 'a.fits'), out);
  const listing = () => fs.readdirSync(out, { recursive: true }).map((name) => fs.lstatSync(join(out, name)).ino);
  const before = listing();
  await expect(writeFileSet({ out, names: NAMES }, work)).rejects.toThrow(`${join(out, 'a.fits')} ${reason}`);
  expect(work).not.toHaveBeenCalled();
  expect(listing()).toEqual(before);
});

test('a file that the user saves during the work is kept, and so is the work, each time', async () => {
  const out = scratch();
  for (const text of ['one', 'two']) {
    fs.rmSync(join(out, 'a.fits'), { force: true });
    const between = () => fs.writeFileSync(join(out, 'a.fits'), 'mine');
    await expect(write(out, text, { between })).rejects.toThrow('a.fits was not written by polymap');
  }
  const kept = { ...within('set-aside', setOf('one')), ...within('set-aside-2', setOf('two')) };
  expect(filesIn(out)).toEqual({ 'a.fits': 'mine', ...kept });
});

test("an input is not replaced, though it is polymap's own and is named through a link", async () => {
  const [out, link] = [scratch(), join(scratch(), 'link')];
  await write(out, 'old');
  fs.symlinkSync(join(out, 'a.fits'), link);
  await expect(write(out, 'new', { between: () => readBytes(link) })).rejects.toThrow('a.fits is an input of this job');
  expect(filesIn(out)).toEqual(setOf('old'));
});

test('an interrupted job replaces only what interrupted jobs left', async () => {
  const [out, stopped] = [scratch(), { finished: false }];
  for (const text of ['early', 'later']) await write(out, text, stopped);
  expect(filesIn(out)).toEqual(setOf('later'));
  await write(out, 'done');
  for (const text of ['early', 'later']) expect((await write(out, text, stopped)).folder).toBe(join(out, 'unfinished'));
  const both = { ...setOf('done'), ...within('unfinished', setOf('later')) };
  expect(filesIn(out)).toEqual(both);

  fs.writeFileSync(join(out, 'unfinished/notes'), 'mine');
  await write(out, 'last', stopped);
  expect(filesIn(out)).toEqual({ ...both, 'unfinished/notes': 'mine', ...within('unfinished-2', setOf('last')) });
});

test('a stored record of format 1 still vouches for its files', async () => {
  const out = scratch();
  for (const name of NAMES) writeFileAtomically(join(out, name), 'old');
  fs.copyFileSync(join(ROOT, 'fixtures/formats/files-1.json'), join(out, RECORD));
  await write(out, 'new');
  expect(filesIn(out)).toEqual(setOf('new'));
});

test("an earlier job's optional files go with it, unless the user has changed them", async () => {
  const [out, optional] = [scratch(), ['b.fits', 'c.fits', 'd.fits']];
  const job = (names) =>
    writeFileSet({ out, names: ['result.json'], optional }, async ({ folder }) => {
      for (const name of [...names, 'result.json']) writeFileAtomically(join(folder, name), 'ours');
      return { finished: true };
    });
  await job(['b.fits', 'c.fits']);
  for (const name of ['c.fits', 'd.fits']) fs.writeFileSync(join(out, name), 'theirs');
  await job([]);
  expect(filesIn(out)).toEqual({ 'c.fits': 'theirs', 'd.fits': 'theirs', 'result.json': 'ours' });
});
