import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, scratch } from '../../fixtures/environment.testkit.js';
import { readSaved } from '../../harness/tasks/store.js';
import { savedPaths } from '../../harness/tasks/tasks.js';
import { readResult, renderResult } from '../../reports/render.js';
import { SIMULATIONS } from '../constants.js';
import { unexpectedVerdicts } from './baseline.js';
import { partsOf, planOf } from './plan.js';
import { reproduce } from './reproduce.js';
import { settingsOf } from './settings.js';
import { partTask } from './task.js';

const SAMPLES = join(ROOT, 'fixtures/formats');
const statusOf = (result) => result.parts.find(({ name }) => name === 'patterns').status;

function candidateModule(text) {
  const path = join(scratch(), 'candidate.mjs');
  writeFileSync(path, `export default { name: '<b>mine', precision: 'float64', minimumNorm: true, ${text} };`);
  return path;
}

test('--full plans Table I and 100 different realizations', () => {
  const { simulations, noise } = planOf(settingsOf({ full: true }));
  const rows = SIMULATIONS.map((name) => simulations[name].input.runs[0].scenario);
  expect(rows.map(({ nside, band, scan, noise }) => [nside, band.bins, scan.samples, noise.signalToNoise])).toEqual([
    [32, 20, 491520, 2.717],
    [32, 14, 344064, 3.021],
    [32, 18, 442368, 2.463],
    [32, 20, 491520, 2.762],
    [32, 14, 1720320, 3.077],
    [32, 18, 442368, 3.4],
  ]);
  expect(new Set(noise.flatMap(({ input }) => input.indices)).size).toBe(100);
});

test('each setting, and the implementation, changes the file of a part that it affects', async () => {
  const pathOf = async (part, candidate) => (await savedPaths(partTask, [{ part, candidate }], '.'))[0];
  const paths = (options) =>
    Promise.all(partsOf(planOf(settingsOf(options))).map(async (part) => [part.name, await pathOf(part)]));
  const before = await paths({});
  expect(new Set(before.map(([, path]) => path)).size).toBe(before.length);
  for (const [name, options] of [
    ['colors', { band: { min: 0.1, max: 0.2 } }],
    ['2d-full', { full: true }],
    ['2d-full', { tolerance: 1e-5 }],
    ['1d-half', { spectralIndex: -1 }],
    ['covariance', { maxIterations: 7 }],
    ['noise', { noiseTolerance: 1e-4 }],
    ['structure', { seed: 2 }],
  ]) {
    expect((await paths(options)).filter(([part]) => part === name)).not.toEqual(
      before.filter(([part]) => part === name),
    );
  }
  const { patterns } = planOf(settingsOf({}));
  expect(await pathOf(patterns, { command: 'other' })).not.toBe(await pathOf(patterns));
});

test('a saved part is reused, and a damaged one is computed again', async () => {
  const options = { only: ['patterns'], folder: scratch() };
  const first = await reproduce(options);
  const second = await reproduce(options);
  expect([first, second].map(statusOf)).toEqual(['computed', 'reused']);
  expect(second.figures).toEqual(first.figures);

  const peak = first.claims.find(({ id }) => id === 'first-peak-height');
  expect(peak.cases[0].checks[0].value).toBeCloseTo(Math.exp(-1 / (2 * 1.32 ** 2)), 12);
  expect(first.claims.filter(({ verdict }) => verdict !== 'undetermined').map(({ id }) => id)).toEqual([
    'table-arithmetic',
    'first-peak-height',
  ]);

  const path = join(options.folder, readdirSync(options.folder)[0]);
  writeFileSync(path, readFileSync(path, 'utf8').replace('"peaks":69', '"peaks":70'));
  expect(statusOf(await reproduce(options))).toBe('computed');
});

test('a wrong envelope changes the verdict on the first peak, and is not reused without --resume', async () => {
  const peaks = '[{ x: 0, y: 0, weight: 0.5 }, { x: 0.1, y: 0, weight: 0.25 }, { x: -0.1, y: 0, weight: 0.25 }]';
  const options = { only: ['patterns'], folder: scratch(), candidate: candidateModule(`patternPeaks: () => ${peaks}`) };
  const result = await reproduce(options);
  expect(unexpectedVerdicts(result)).toEqual([
    { id: 'first-peak-height', verdict: 'reproduced', expected: 'not-reproduced' },
  ]);
  expect(renderResult(result).html).not.toContain('<b>mine');
  expect(statusOf(await reproduce({ ...options, execution: { resume: true } }))).toBe('reused');
  await expect(reproduce({ ...options, full: true })).rejects.toThrow(/add --resume/);
  expect(statusOf(await reproduce(options))).toBe('computed');
});

test("a candidate's error is reported, and leaves its claims undetermined", async () => {
  const candidate = candidateModule("patternPeaks() { throw new Error('no peaks today'); }");
  const result = await reproduce({ only: ['patterns'], candidate });
  expect(result.problems).toEqual([expect.stringContaining('no peaks today')]);
  expect(result.claims.find(({ id }) => id === 'first-peak-height').verdict).toBe('undetermined');
});

test.each([
  [{ only: ['colours'] }, /no part "colours".*colors/],
  [{ band: { min: 0.2, max: 0.1 } }, /band is 0.2 to 0.1/],
  [{ band: { min: 100, max: 150 } }, /radians/],
  [{ tolerance: 1 }, /between 0 and 1/],
  [{ spectralIndex: 40 }, /-10 to 10/],
])('%j is refused', async (options, message) => {
  await expect(reproduce(options)).rejects.toThrow(message);
});

test('stored files of format 1 are still read', () => {
  expect(readSaved(join(SAMPLES, 'reproduce-1-part.json')).output['2d'].peaks).toBe(69);
  const { html, verdict } = renderResult(readResult(join(SAMPLES, 'reproduce-1-result.json')));
  expect(verdict).toContain('1 reproduced, 0 partly reproduced, 1 not reproduced');
  expect(html).toContain('2-D, 69 peaks');
});
