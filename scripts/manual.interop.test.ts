// Runs the commands in the `sh` blocks of the README and the tutorial.
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { INSTALLED, python, ROOT, run, scratch } from '../fixtures/environment.testkit.js';
import { quoteForShell } from '../harness/candidates/launch.js';

const bin = scratch();
beforeAll(async () => {
  const interpreter = (await run([python(), '-c', 'import sys; print(sys.executable)'])).stdout.trim();
  for (const [name, words] of Object.entries({ polymap: INSTALLED, python3: [interpreter] })) {
    writeFileSync(join(bin, name), `#!/bin/sh\nexec ${words.map(quoteForShell).join(' ')} "$@"\n`, { mode: 0o755 });
  }
});

/** Each script, with the lines of its output that a `text` block after it shows. */
const stepsOf = (page) =>
  [...readFileSync(join(ROOT, page), 'utf8').matchAll(/^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```)?/gms)].map(
    ([, script, shown = '']) => ({ script, shown: shown.split('\n').filter(Boolean) }),
  );

async function outputOf(script, cwd) {
  const env = { PATH: bin + delimiter + process.env.PATH };
  const { status, stdout } = await run(['sh', '-ec', `exec 2>&1\n${script}`], { cwd, env });
  expect(status, script + stdout).toBe(Number(/# exits with (\d)/.exec(script)?.[1] ?? 0));
  return stdout;
}

test('the commands of the tutorial print what it shows, with "..." for any text', async () => {
  const [cwd, steps] = [scratch(), stepsOf('docs/tutorial.md')];
  expect(steps.length).toBeGreaterThan(5);
  for (const { script, shown } of steps) {
    const output = await outputOf(script, cwd);
    for (const line of shown) {
      const parts = line.split('...').map((part) => part.replace(/[^\w\s]/g, '\\$&'));
      expect(output, script).toMatch(new RegExp(`^${parts.join('.*')}$`, 'm'));
    }
  }
});

/** Other tests do the long work of these commands. */
const SHORTENED = {
  verify: '--runs 2 --height none',
  nightly: '--only verify --properties forward',
  reproduce: '--only patterns',
};

test('the commands of the README each lead to a report', async () => {
  const commands = stepsOf('README.md')
    // python/wheel.peers.test.ts runs that block, and `npm test` is a step of CI.
    .filter(({ script }) => !script.startsWith('pip install'))
    .flatMap(({ script }) => script.replace(/ +#.*/g, '').trim().split('\n'))
    .filter((command) => command !== 'npm test');
  expect(commands).toHaveLength(4);
  const cwd = scratch();
  await outputOf('polymap init python', cwd);
  for (const command of commands) {
    const [program, name] = command.split(' ');
    const script = program === 'npm' ? `cd "${ROOT}"; ${command} -- --out "${cwd}"` : `${command} ${SHORTENED[name]}`;
    const [, report] = /^Report: (.*)$/m.exec(await outputOf(script, cwd));
    expect(readFileSync(report, 'utf8'), command).toContain('class="verdict');
  }
});
