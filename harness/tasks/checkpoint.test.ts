import { appendFileSync, copyFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, scratch } from '../../fixtures/environment.testkit.js';
import { openCheckpoint } from './checkpoint.js';

const problem = { command: 'solve', scenario: { nside: 2 }, data: { tod: Float64Array.of(1, 2) } };
const state = { iteration: 7, maps: [Float64Array.of(0.1, NaN)] };

async function stopped() {
  const folder = scratch();
  (await openCheckpoint(problem, { folder, abort: AbortSignal.abort() })).save(state);
  return folder;
}

test('a state comes back only with resume, and until it is discarded', async () => {
  const folder = await stopped();
  expect((await openCheckpoint(problem, { folder })).saved).toBeUndefined();
  const resumed = await openCheckpoint(problem, { folder, resume: true });
  expect(resumed.saved).toEqual(state);
  resumed.discard();
  expect((await openCheckpoint(problem, { folder, resume: true })).saved).toBeUndefined();
});

test.each([
  [{ scenario: { nside: 4 } }, 'another scenario'],
  [{ data: { tod: Float64Array.of(1, 2 + 1e-15) } }, 'other data'],
])('with %j it is refused', async (change, cause) => {
  const folder = await stopped();
  await expect(openCheckpoint({ ...problem, ...change }, { folder, resume: true })).rejects.toThrow(`is from ${cause}`);
});

test('a stored state of format 1 is refused as that of another version, and opens under the name of this one', async () => {
  const [sample, old] = [join(ROOT, 'fixtures/formats/solve-1.state'), scratch()];
  copyFileSync(sample, join(old, 'solve-1.state'));
  await expect(openCheckpoint(problem, { folder: old, resume: true })).rejects.toThrow('is from another version');
  const folder = await stopped();
  copyFileSync(sample, join(folder, readdirSync(folder)[0]));
  expect((await openCheckpoint(problem, { folder, resume: true })).saved).toEqual(state);
});

test('a damaged state is refused', async () => {
  const folder = await stopped();
  appendFileSync(join(folder, readdirSync(folder)[0]), '!');
  await expect(openCheckpoint(problem, { folder, resume: true })).rejects.toThrow('is damaged');
});
