import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { polymap, POLYMAP, run, scratch } from '../../fixtures/environment.testkit.js';
import { quoteForShell } from '../../harness/candidates/launch.js';

async function verify(args, { cwd = scratch(), ...options } = {}) {
  const outcome = await polymap(['verify', ...args, '--json'], { cwd, ...options });
  const read = (name) => readFileSync(join(cwd, 'out/verify', name), 'utf8');
  return { ...outcome, cwd, read, result: outcome.stdout && JSON.parse(outcome.stdout) };
}

test('a failure is saved, and the printed command runs it again', async () => {
  const env = { npm_lifecycle_event: '', npm_command: '' };
  const { status, result, stderr, cwd, read } = await verify(['--mutant', 'psi-sign', '--only', 'forward.dense'], {
    env,
  });
  expect([status, result.diagnosis.map(({ id }) => id)]).toEqual([1, ['psi-sign']]);
  expect(read('junit.xml')).toContain('failures="1"');
  const [{ replayCommand, counterexample, ratio }] = result.properties;
  expect(stderr).toContain(`Run it again: ${replayCommand}`);

  const command = replayCommand.replace(/^polymap/, POLYMAP.map(quoteForShell).join(' '));
  const again = await run(['sh', '-c', `${command} --json`], { cwd });
  expect([again.status, JSON.parse(again.stdout).properties]).toMatchObject([1, [{ cases: 1, counterexample, ratio }]]);
});

test('a known failure that passes is reported, and does not fail the run', async () => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'known.json'), '{ "knownFailures": { "forward.dense": "psi", "forward.linear": "mended" } }');
  const args = ['--mutant', 'psi-sign', '--only', 'forward.dense,forward.linear', '--known-failures', 'known.json'];
  const { status, result, read } = await verify(args, { cwd });
  expect([status, result.warnings]).toEqual([0, ['forward.linear passes now. Take it off the known failures.']]);
  expect(read('junit.xml')).toContain('<skipped message="Known failure: psi">');
});

test('a candidate that does not start gets a whole report, in which its words stay text', async () => {
  const { status, result, stderr, read } = await verify([
    '--candidate',
    'echo "<script>alert(1)</script> & \x07" >&2; exit 3',
  ]);
  const small = result.properties.filter(({ id }) => !id.startsWith('ladder.'));
  expect([status, [...new Set(small.map((property) => property.status))]]).toEqual([1, ['errored']]);
  expect(stderr.match(/ERRORED/g)).toHaveLength(1);
  for (const file of ['index.html', 'junit.xml']) {
    expect(read(file)).not.toContain('<script>');
    expect(read(file)).toContain('&#60;script&#62;alert(1)');
  }
  expect(read('junit.xml')).not.toContain('\x07');
});

test('seeds run as tasks, and their p-values are gathered', async () => {
  const { status, result } = await verify([
    '--seeds',
    '2',
    '--seed',
    '7',
    '--only',
    'estimate.variance',
    '--runs',
    '8',
  ]);
  expect([status, result.seeds.map(({ seed }) => seed), result.uniformity[0].pValues.length]).toEqual([0, [7, 8], 4]);
});

test('Ctrl-C ends the run with its report written', async () => {
  const onStderr = (text, child) => text.includes(': passed') && !child.killed && child.kill('SIGINT');
  const { status, result, read } = await verify(['--runs', '1000'], { onStderr });
  expect([status, result.verdict, result.properties[0].status]).toEqual([130, 'failed', 'passed']);
  expect(read('index.html')).toContain('Interrupted');
});

test.each([
  [['--only', 'solve.dence'], /Did you mean "solve.dense"/],
  [['--runs', '0'], /whole number from 1/],
  [['--mutants', '--candidate', 'x'], /cannot be used with/],
  [['--replay', 'missing.json'], /missing.json/],
  [['--replay', join(import.meta.dirname, '../../fixtures/formats/replay-scan-1.json')], /Say what to run it against/],
])('verify %j is bad usage', async (args, message) => {
  const { status, stderr } = await verify(args);
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  expect(stderr.trim().split('\n')).toHaveLength(1);
});
