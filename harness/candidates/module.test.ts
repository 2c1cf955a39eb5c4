import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { reference } from '../../engine/engine-implementation.js';
import { ROOT, scratch } from '../../fixtures/environment.testkit.js';
import { loadCandidate } from './load.js';
import { observation, replyDistance, REQUESTS, signal, stop, tod } from './requests.testkit.js';
import { expectNoProcess, failureOf, GOOD, PIXELS } from './scripted.testkit.js';

describe('the reference engine as a module', () => {
  let candidate;
  beforeAll(async () => {
    candidate = await loadCandidate('fixtures/candidates/reference-module.ts', { cwd: ROOT });
  });
  afterAll(() => candidate.close());

  test('keeps its declaration', () => {
    const { name, precision, minimumNorm, capabilities } = reference;
    expect(candidate).toMatchObject({ name, precision, minimumNorm, capabilities });
  });

  test.each(REQUESTS)('gives the same bits: %s', async (_, operation, request) => {
    expect(replyDistance(await candidate[operation](request), await reference[operation](request))).toBe(0);
  });

  test('reports its iterations, and its time apart from that of the protocol', async () => {
    const request = { observation, tod, stop };
    expect((await candidate.solve(request)).iterations).toBe((await reference.solve(request)).iterations);
    const { wallSeconds, computeSeconds, queuedSeconds, cpuSeconds, peakMemoryBytes } = candidate.lastCall();
    expect(computeSeconds).toBeGreaterThan(0);
    expect(computeSeconds).toBeLessThan(wallSeconds);
    expect(queuedSeconds).toBeGreaterThanOrEqual(0);
    expect(cpuSeconds).toBeGreaterThanOrEqual(0);
    expect(peakMemoryBytes).toBeGreaterThan(1e7);
  });
});

function moduleFile(name, text) {
  const cwd = scratch();
  writeFileSync(join(cwd, name), text);
  return cwd;
}

describe.concurrent('modules', () => {
  test.each([
    ["it's $mine.ts", 'export default class { pixels: number[] = [5, 7]; pixelize() { return this.pixels; } }'],
    ['factory.mjs', 'export default async () => ({ pixelize: async () => Float32Array.of(5, 7) });'],
    ['common.js', 'module.exports = { pixelize: () => [5, 7] };'],
  ])('%s', async (name, text) => {
    const candidate = await loadCandidate(name, { cwd: moduleFile(name, text) });
    expect(candidate).toMatchObject({ name, precision: 'float64', minimumNorm: false, capabilities: [] });
    expect(candidate.forward).toBeUndefined();
    expect(await candidate.pixelize(GOOD)).toEqual(PIXELS);
    await candidate.close();
  });

  test.each([
    ['absent.ts', '', /absent.ts does not exist/],
    ['mine.mjs', 'export default 3;', /default export of .* must be an implementation/],
    ['mine.mjs', 'export const solve = () => 0;', /default export of .* must be an implementation/],
    ['mine.mjs', 'import "./nothing.mjs";', /during start-up.*Cannot find module/],
  ])('one that cannot be used is unavailable (%#)', async (spec, text, message) => {
    const error = await failureOf(loadCandidate(spec, { cwd: moduleFile('mine.mjs', text) }));
    expect(error).toMatchObject({ kind: 'unavailable', message: expect.stringMatching(message) });
  });

  test('one that misbehaves is handled like any program', async () => {
    const cwd = moduleFile(
      'mine.mjs',
      `import fs from 'node:fs';
      fs.appendFileSync('pids', process.pid + ' ');
      export default {
        pixelize() { fs.writeSync(1, '@polymap chatter'); return [5, 7]; },
        forward() { throw new RangeError('no luck'); },
        adjoint: () => [1],
        solve() { for (;;); },
        close: () => fs.writeFileSync('closed', 'yes'),
      };`,
    );
    const candidate = await loadCandidate('mine.mjs', { cwd });
    const raised = await failureOf(candidate.forward({ observation, signal }));
    expect(raised).toMatchObject({ kind: 'raised', message: 'forward raised an error: no luck' });
    expect(raised.stderr).toContain('mine.mjs:');
    expect(await failureOf(candidate.adjoint({ observation, tod }))).toMatchObject({
      kind: 'bad-reply',
      message: expect.stringMatching(/^adjoint gave a bad reply: result is an array of 1 values/),
    });
    candidate.setDeadline(Date.now() + 200);
    expect((await failureOf(candidate.solve({ observation, tod, stop }))).kind).toBe('timeout');
    candidate.setDeadline(undefined);
    expect(await candidate.pixelize(GOOD)).toEqual(PIXELS);
    await candidate.close();
    expect(readFileSync(join(cwd, 'closed'), 'utf8')).toBe('yes');
    await expectNoProcess(join(cwd, 'pids'));
  });

  test('two million rows of pointing arrive whole', async () => {
    const text = 'export default { forward: ({ observation: o }) => o.pointing.filter((_, i) => i % 3 === 2) };';
    const candidate = await loadCandidate('psi.mjs', { cwd: moduleFile('psi.mjs', text) });
    const pointing = new Float64Array(6e6).map((_, i) => i);
    const psi = await candidate.forward({ observation: { ...observation, pointing }, signal });
    await candidate.close();
    expect(psi.length).toBe(2e6);
    expect(psi.every((value, t) => value === 3 * t + 2)).toBe(true);
  });
});
