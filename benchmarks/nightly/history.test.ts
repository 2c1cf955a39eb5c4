import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test, vi } from 'vitest';
import { POLYMAP, ROOT, run, scratch } from '../../fixtures/environment.testkit.js';
import { History } from './history.js';
import { runNight } from './night.js';
import { night } from './nights.testkit.js';

const url = (path) => JSON.stringify(pathToFileURL(join(ROOT, path)));

test('a damaged record is named, passed over and left as it is', () => {
  const [folder, warn] = [scratch(), vi.fn()];
  const history = new History(folder, warn);
  const [good, cut, newer, renamed] = [night(), night(), night({ formatVersion: 2 }), night()];
  const damaged = {
    [`${cut.id}.json`]: JSON.stringify(cut).slice(0, 99),
    [`${newer.id}.json`]: JSON.stringify(newer),
    'copy.json': JSON.stringify(renamed),
    'empty.json': '',
    'escape.json': JSON.stringify(night({ id: '../escape' })),
  };
  for (const [name, text] of Object.entries(damaged)) writeFileSync(join(folder, 'nights', name), text);
  history.add(good);

  expect(history.nights()).toEqual([good]);
  for (const [name, text] of Object.entries(damaged)) {
    expect(warn).toHaveBeenCalledWith(expect.stringContaining(name));
    expect(readFileSync(join(folder, 'nights', name), 'utf8')).toBe(text);
  }
});

test('writers that run at once, and are killed in mid-record, leave only whole records', async () => {
  const folder = scratch();
  // Each adds three nights. It is killed in its fourth, at the file operation that it is given.
  const script = join(scratch(), 'writer.mts');
  writeFileSync(
    script,
    `import fs from 'node:fs';
    import { History } from ${url('benchmarks/nightly/history.ts')};
    import { night } from ${url('benchmarks/nightly/nights.testkit.ts')};
    const [folder, fatal] = process.argv.slice(2);
    const history = new History(folder, console.log);
    for (let i = 0; i < 3; i++) history.add(night());
    const original = fs[fatal];
    fs[fatal] = (file, data) => {
      if (fatal === 'writeSync') original(file, data.slice(0, 50));
      process.kill(process.pid, 'SIGKILL');
    };
    history.add(night());`,
  );
  const ends = await Promise.all(
    ['writeSync', 'renameSync'].map((at) => run([...POLYMAP.slice(0, -1), script, folder, at])),
  );
  expect(ends.map(({ status }) => status)).toEqual([null, null]);

  const warn = vi.fn();
  expect(new History(folder, warn).nights()).toHaveLength(6);
  expect(warn).not.toHaveBeenCalled();
});

test('a counterexample is kept, and replayed until the fault is mended', async () => {
  const historyFolder = scratch();
  const candidate = join(scratch(), 'mine.mts');
  const nightWith = async (gain, seed) => {
    const forward = `async (request) => (await r.forward(request)).map((value) => ${gain} * value)`;
    const declaration = `name: 'mine', precision: 'float64', minimumNorm: true, forward: ${forward}`;
    const source = `import { reference as r } from ${url('engine/engine-implementation.ts')};`;
    writeFileSync(candidate, `${source}\nexport default { ${declaration} };`);
    const bench = { engines: [], candidates: [candidate] };
    return (await runNight({ historyFolder, stages: ['verify'], properties: ['forward.dense'], runs: 2, seed, bench }))
      .night;
  };
  const kept = () => readdirSync(join(historyFolder, 'counterexamples'));
  const statuses = ({ checks }) => Object.fromEntries(checks.map(({ id, status }) => [id, status]));

  expect((await nightWith(2, 1)).verdict).toBe('failed');
  const [file] = kept();
  expect(statuses(await nightWith(2, 2))).toEqual({ 'forward.dense': 'failed', [`replay ${file}`]: 'failed' });
  expect(kept()).toEqual([file]);

  const mended = await nightWith(1, 3);
  expect(statuses(mended)).toEqual({ 'forward.dense': 'passed', [`replay ${file}`]: 'passed' });
  expect(mended.findings.map(({ level }) => level)).toEqual(['improvement', 'improvement']);
  expect(mended.verdict).toBe('passed');
});

test('a candidate that does not start fails the night, which --accept does not excuse', async () => {
  const options = { stages: ['verify', 'bench'], properties: ['pixelize.ring'], runs: 2, seed: 1, accept: true };
  const bench = { engines: ['reference'], candidates: ['exit 3'] };
  const { night: tonight } = await runNight({ ...options, historyFolder: scratch(), bench });
  expect(tonight.checks.map(({ status }) => status)).toEqual(['passed', 'errored', 'errored']);
  expect(tonight.verdict).toBe('failed');
});

test('an interrupted night is recorded, and moves no baseline', async () => {
  const historyFolder = scratch();
  const bench = { execution: { abort: AbortSignal.abort() } };
  const { night: tonight } = await runNight({ historyFolder, seed: 1, accept: true, bench });
  expect(tonight).toMatchObject({ verdict: 'interrupted', accepted: false });
  expect(existsSync(join(historyFolder, 'nights', `${tonight.id}.json`))).toBe(true);
});

test('a night does not pass without a kept counterexample, or without any of its earlier nights', async () => {
  const historyFolder = scratch();
  const options = { historyFolder, stages: ['verify'], properties: ['pixelize.ring'], runs: 2, seed: 1 };
  const tonight = async () => (await runNight({ ...options, bench: { engines: ['reference'] } })).night;
  const first = await tonight();
  expect(first.verdict).toBe('passed');

  writeFileSync(join(historyFolder, 'nights', `${first.id}.json`), '{');
  await expect(tonight()).rejects.toThrow('No night of the history can be read');

  writeFileSync(join(historyFolder, 'nights', `${first.id}.json`), JSON.stringify(first));
  writeFileSync(join(historyFolder, 'counterexamples/cut.json'), '{');
  expect(await tonight()).toMatchObject({ verdict: 'failed', findings: [{ subject: 'verify: replay cut.json' }] });
});
