import fs from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { scratch } from '../../fixtures/environment.testkit.js';
import { writeFileSet } from './file-set.js';
import { writeFileAtomically } from './writing.js';

const NAMES = ['a.fits', 'replays/b.json', 'result.json'];
const setOf = (text) => Object.fromEntries(NAMES.map((name) => [name, text]));
const write = (out, text, between = () => undefined) =>
  writeFileSet(out, async (draft) => {
    for (const name of NAMES) await between(writeFileAtomically(join(draft, name), text));
  });
const filesIn = (out) =>
  Object.fromEntries(
    fs
      .readdirSync(out, { recursive: true })
      .filter((name) => fs.statSync(join(out, name)).isFile())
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
      expect(NAMES.map((name) => `${join(out, name)}: cannot be written, because the disk is full.`)).toContain(
        error.message,
      );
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
    await expect(writeFileSet(moment, () => Promise.reject(full))).rejects.toBe(full);
    expect([setOf('old'), setOf('new')]).toContainEqual(filesIn(moment));
  }
  expect(moments).toHaveLength(3 * NAMES.length);
});

test('two jobs at once leave the whole set of one', async () => {
  const out = scratch();
  await Promise.all(['one', 'two'].map((text) => write(out, text, () => new Promise(setImmediate))));
  expect([setOf('one'), setOf('two')]).toContainEqual(filesIn(out));
});

test("a folder of the user's with a file's name is left alone", async () => {
  const out = scratch();
  writeFileAtomically(join(out, 'a.fits/mine'), 'mine');
  await expect(write(out, 'new')).rejects.toThrow(/a.fits: cannot be written, because it is a folder/);
  expect(filesIn(out)).toEqual({ 'a.fits/mine': 'mine' });
});
