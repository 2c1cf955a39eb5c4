import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run, scratch } from '../fixtures/environment.testkit.js';
import { junit } from './junit.js';

test('libxml2 reads junit.xml, and finds markup and control characters as text', async () => {
  const hostile = `<a href="x">&amp; ]]> '\u001b[31m\u0000\ud800 π 🔭`;
  const statuses = ['passed', 'failed', 'errored', 'skipped'];
  const cases = statuses.map((status) => ({ name: status, status, message: hostile, details: hostile }));
  const file = join(scratch(), 'junit.xml');
  writeFileSync(file, junit([{ name: hostile, cases }]));
  const query = async (path) => (await run(['xmllint', '--xpath', path, file])).stdout.trimEnd();
  const readable = `<a href="x">&amp; ]]> '\ufffd[31m\ufffd\ufffd π 🔭`;
  for (const path of ['//testsuite/@name', '//failure/@message', '//error'])
    expect(await query(`string(${path})`)).toBe(readable);
  const counts =
    'concat(//@tests, //@failures, //@errors, //@skipped, " ", count(//testcase), count(//failure), count(//error), count(//skipped))';
  expect(await query(counts)).toBe('4111 4111');
});
