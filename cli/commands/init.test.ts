import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { polymap, scratch } from '../../fixtures/environment.testkit.js';

test('the TypeScript starter passes as it is', async () => {
  const cwd = scratch();
  const init = await polymap(['init', 'typescript', 'my maps'], { cwd });
  expect(init.stdout).toContain("polymap verify --candidate 'my maps/candidate.ts'");
  const verify = await polymap(
    ['verify', '--candidate', 'my maps/candidate.ts', '--runs', '3', '--only', 'forward,adjoint,solve', '--json'],
    { cwd },
  );
  expect(verify.status, verify.stderr).toBe(0);
  expect(JSON.parse(verify.stdout).properties.map(({ status }) => status)).toContain('passed');
});

test.each([
  [['python'], /candidate.py exists already, and init never overwrites/],
  [['python', 'candidate.py'], /cannot be written/],
  [['fortran'], /python, typescript/],
])('init %j is refused, and no file is touched', async (args, message) => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'candidate.py'), 'mine');
  expect(await polymap(['init', ...args], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(message),
  });
  expect(readFileSync(join(cwd, 'candidate.py'), 'utf8')).toBe('mine');
});
