import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { polymap, ROOT, scratch } from '../../fixtures/environment.testkit.js';

const cwd = scratch();
const read = (path) => readFileSync(join(cwd, path), 'utf8');

/** A module that has only the reference's `pixelize`, with `shift` added to each pixel. */
function candidate(name, shift, more = {}) {
  const source = `import { reference } from ${JSON.stringify(join(ROOT, 'engine/engine-implementation.ts'))};
    const pixelize = (request) => reference.pixelize(request).map((p) => (p + ${shift}) % (12 * request.nside ** 2));
    export default { ...${JSON.stringify({ name, ...more })}, precision: 'float64', minimumNorm: false, pixelize };`;
  writeFileSync(join(cwd, `${name}.mjs`), source);
  return ['--candidate', `${name}.mjs`];
}

const RIGHT = candidate('right', 0, { version: '<1.2>', domain: { powerOfTwoNside: true } });
const [EXCUSED, WRONG] = [candidate('excused', 1), candidate('wrong', 1)];
const COMMON = ['--runs', '3', '--known-failures', 'known.json'];
writeFileSync(join(cwd, 'known.json'), '{ "knownFailures": { "excused: pixelize.ring": "counts from 1" } }');

/** The words in the row of a table that starts with `first`. */
function rowOf(page, first) {
  const rows = page.split('<tr').map((row) => `<${row.split('</tr>')[0]}`.replace(/(<[^>]*>|\s)+/g, ' ').trim());
  return rows.find((row) => row.startsWith(`${first} `));
}

test('each candidate gets a column, and a known failure excuses only the one that it names', async () => {
  const candidates = [...RIGHT, ...EXCUSED, ...WRONG, '--candidate', 'exit 3'];
  const { status, stdout } = await polymap(['compare', ...candidates, ...COMMON, '--only', 'pixelize.ring'], { cwd });
  expect([status, stdout.split('\n')[0]]).toEqual([1, expect.stringMatching(/^Failed: 1 of 4 implementations/)]);
  const page = read('out/compare/index.html');
  expect(rowOf(page, 'pixelize.ring')).toBe('pixelize.ring passed known failed error');
  expect(rowOf(page, 'right')).toMatch(/^right &#60;1.2&#62; passed 1 0 0 /);
  expect(page).toContain('Domain: nside a power of 2.');
  const { replayFile } = JSON.parse(read('out/compare/result.json')).implementations[2].properties[0];
  expect([replayFile, existsSync(join(cwd, replayFile))]).toEqual([expect.stringContaining('candidates/3/'), true]);
});

test('the nightly site leads to the same table', async () => {
  const night = ['nightly', '--history', 'history', '--engines', 'none', '--only', 'verify', '--seed', '1'];
  const { status } = await polymap([...night, ...RIGHT, ...WRONG, ...COMMON, '--properties', 'pixelize.ring'], { cwd });
  expect(status).toBe(1);
  expect(read('out/nightly/index.html')).toContain('href="tonight/compare.html"');
  expect(rowOf(read('out/nightly/tonight/compare.html'), 'pixelize.ring')).toBe('pixelize.ring passed failed');
});
