// Runs each `sh` block of docs/tutorial.md. A `text` block after it shows lines of its output, with "..." for any text.
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, test } from 'vitest';
import { POLYMAP, python, ROOT, run, scratch } from '../../fixtures/environment.testkit.js';
import { quoteForShell } from './launch.js';

test('the commands of the tutorial do what it says', async () => {
  const [cwd, bin] = [scratch(), scratch()];
  const interpreter = (await run([python(), '-c', 'import sys; print(sys.executable)'])).stdout.trim();
  for (const [name, words] of Object.entries({ polymap: POLYMAP, python3: [interpreter] })) {
    writeFileSync(join(bin, name), `#!/bin/sh\nexec ${words.map(quoteForShell).join(' ')} "$@"\n`, { mode: 0o755 });
  }
  const page = readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8');
  const steps = [...page.matchAll(/^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```)?/gms)];
  expect(steps.length).toBeGreaterThan(5);

  for (const [, script, shown = ''] of steps) {
    const env = { PATH: bin + delimiter + process.env.PATH };
    const { status, stdout: output } = await run(['sh', '-ec', `exec 2>&1\n${script}`], { cwd, env });
    expect(status, script + output).toBe(Number(/# exits with (\d)/.exec(script)?.[1] ?? 0));
    for (const line of shown.split('\n').filter(Boolean)) {
      const parts = line.split('...').map((part) => part.replace(/[^\w\s]/g, '\\$&'));
      expect(output, script).toMatch(new RegExp(`^${parts.join('.*')}$`, 'm'));
    }
  }
});
