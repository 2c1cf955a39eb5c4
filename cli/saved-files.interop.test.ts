// Files as other programs save them. Each folder's case.json gives the commands, and the outcomes that are right.
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { INSTALLED, run, scratch, testData } from '../fixtures/environment.testkit.js';
import { readMaps, writeMaps } from '../harness/formats/maps.js';
import { parseNpy } from '../harness/formats/npy.js';

const CASES = readdirSync(testData('saved-files'));

const pattern = (text) => new RegExp(text.replace('(?i)', ''), text.startsWith('(?i)') ? 'im' : 'm');

function isRight({ exit, says, avoids, file, equals, within }, { status, stdout, stderr }, cwd) {
  const output = `${stdout}\n${stderr}`;
  if (!exit.includes(status) || (says && !pattern(says).test(output)) || (avoids && pattern(avoids).test(output)))
    return false;
  // Words alone do not make a wrong result right.
  if (!file) return status !== 0 || says === undefined || says === '^Passed';
  const [found, expected] = [file, equals].map((name) => parseNpy(readFileSync(join(cwd, name)), name).values);
  return found.length === expected.length && found.every((value, i) => Math.abs(value - expected[i]) <= within);
}

test.each(CASES)('%s', async (name) => {
  const cwd = scratch();
  cpSync(testData('saved-files', name), cwd, { recursive: true });
  const { twin, twin_right, commands, right } = JSON.parse(readFileSync(join(cwd, 'case.json'), 'utf8'));
  for (const [lines, outcomes] of [
    [[twin], [twin_right]],
    [commands, right],
  ]) {
    let result;
    for (const line of lines) result = await run([...INSTALLED, ...line.split(' ').slice(1)], { cwd });
    expect(
      outcomes.some((outcome) => isRight(outcome, result, cwd)),
      JSON.stringify([lines, result]),
    ).toBe(true);
  }
});

test("Q and U alone are judged: in each other's place they fail", async () => {
  const [from, cwd] = [testData('saved-files', 'q-u-only'), scratch()];
  const { nside, maps } = readMaps(join(from, 'saved.fits'), { warn: () => {} });
  writeMaps(join(cwd, 'swapped.fits'), { nside, maps, names: ['U', 'Q'] });
  const files = [join(from, 'scenario.json'), '--observation', join(from, 'scan.h5'), '--maps', 'swapped.fits'];
  expect(await run([...INSTALLED, 'check', ...files], { cwd })).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/^Failed/),
  });
});
