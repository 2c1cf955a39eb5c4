import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { History } from '../../benchmarks/nightly/history.js';
import { benchOf, cell, night } from '../../benchmarks/nightly/nights.testkit.js';
import { trendsOf } from '../../benchmarks/nightly/trends.js';
import { polymap, ROOT, scratch } from '../../fixtures/environment.testkit.js';
import { nightlyReport } from '../pages/nightly.js';
import { page } from '../parts/page.js';
import { readResult } from '../render.js';
import { nightJunit, nightMarkdown } from './summary.js';

const SAMPLES = join(ROOT, 'fixtures/formats');

test('the stored samples are still read', () => {
  expect(readResult(join(SAMPLES, 'bench-1.json')).sweeps[0].fits.length).toBeGreaterThan(0);
  expect(readResult(join(SAMPLES, 'nightly-1.json')).trends.nights).toHaveLength(2);
  const warn = vi.fn();
  const history = new History(join(SAMPLES, 'history-1'), warn);
  expect([history.nights().length, history.counterexamples().read.length]).toEqual([2, 1]);
  expect(warn).not.toHaveBeenCalled();
});

test('two nights at once both join the history and the site, past a damaged record', async () => {
  const [history, out] = [scratch(), scratch()];
  cpSync(join(SAMPLES, 'history-1'), history, { recursive: true });
  writeFileSync(join(history, 'nights/broken.json'), '{"formatVersion": 1,');
  const flags = ['--only=verify', '--engines=reference', '--properties=forward.dense', '--runs=2', '--json'];
  const run = (...more) => polymap(['nightly', '--history', history, '--out', out, ...flags, ...more]);
  const [passed, failed] = await Promise.all([run(), run('--candidate', 'exit 3')]);

  expect([passed.status, failed.status]).toEqual([0, 1]);
  expect(passed.stderr).toContain('broken.json');
  expect(failed.stderr).toContain('REGRESSION exit 3: run');
  const results = [passed, failed].map(({ stdout }) => JSON.parse(stdout));
  expect(results[0].seed).not.toBe(results[1].seed);
  expect(results[0].checks.map(({ id }) => id)).toEqual(['forward.dense', expect.stringMatching(/^replay /)]);
  expect(readdirSync(join(history, 'nights'))).toHaveLength(5);
  const files = [...results.map(({ id }) => `nights/${id}.html`), 'summary.md', 'junit.xml', 'tonight/verify-1.html'];
  expect(files.filter((file) => !existsSync(join(out, file)))).toEqual([]);
  expect(readFileSync(join(out, 'nights/index.html'), 'utf8')).toMatch(/holds [34] nights/);
});

test('trends leave out the nights that are not like the latest', () => {
  const cells = [{ iterations: 7 }, { machine: { id: 'there' } }, { definition: 'two' }, { iterations: 9 }];
  const { series } = trendsOf(cells.map((one) => night({ bench: benchOf(cell(one)) })));
  expect(series.find(({ quantity }) => quantity === 'iterations').values).toEqual([7, null, null, 9]);
});

test("a candidate's words stay text, and a slowdown is a JUnit failure", () => {
  const message = '<img src=x>\n# [a](b)';
  const findings = [{ level: 'regression', kind: 'time', subject: 'fast', cell: 1, message }];
  const bad = night({ verdict: 'failed', findings, bench: benchOf(cell(), cell({ base: false })) });
  expect(nightMarkdown(bad)).toContain(String.raw`\<img src=x\> \# \[a\](b)`);
  expect(page(nightlyReport(bad), bad.createdAt)).not.toContain('<img src=x');
  expect(nightJunit(bad)).not.toContain('<img');
  expect(nightJunit(bad)).toContain('<testsuite name="bench" tests="2" failures="1"');
  expect(nightJunit(night())).not.toContain('<failure');
  expect(nightJunit(night({ verdict: 'interrupted' }))).toContain('<failure');
});
