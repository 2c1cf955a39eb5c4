// The package as users get it: packed, or from a git URL, and installed outside the checkout.
import { cpSync, existsSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { ROOT, run, scratch } from '../fixtures/environment.testkit.js';

// What npm sets for a script would point a nested npm back at this checkout.
const env = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^npm_(package|lifecycle|config_local)/.test(name))
    .map((name) => [name, undefined]),
);

async function must(cwd, ...command) {
  const { status, stdout, stderr } = await run(command, { cwd, env });
  expect(status, `${command.join(' ')}\n${stdout}\n${stderr}`).toBe(0);
  return stdout;
}

const CONSUMER = `import { fast, report, simulate, solve, verify, type Implementation } from 'polymap';

const scenario = { nside: 2, band: { min: 0.3, max: 0.5, bins: 2 }, antenna: { kind: 'interferometer-1d' } } as const;
const { result } = await solve(scenario, await simulate(scenario), { threads: 2 });
const mine: Implementation = { name: 'mine', precision: 'float64', minimumNorm: true, forward: fast.forward };
const { verdict } = await verify(mine, { only: ['forward.dense'] });
// @ts-expect-error The types are real ones.
const wrong: string = result.iterations;
console.log(result.stopReason, verdict, (await report(result)).includes('data:image/png'), typeof wrong);
`;

let repository;
beforeAll(async () => {
  repository = scratch();
  const files = (await must(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')).split('\0');
  for (const file of files.filter((name) => name && existsSync(join(ROOT, name))))
    cpSync(join(ROOT, file), join(repository, file));
  await must(repository, 'git', 'init', '-q');
  await must(repository, 'git', 'add', '-A');
  await must(
    repository,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.com',
    'commit',
    '-qm',
    'Snapshot',
  );
});

async function tarball() {
  await must(repository, 'npm', 'ci', '--ignore-scripts', '--prefer-offline');
  await must(repository, 'npm', 'pack');
  return join(
    repository,
    readdirSync(repository).find((name) => name.endsWith('.tgz')),
  );
}

describe.each([
  ['a git URL', () => `git+file://${repository}`],
  ['npm pack', tarball],
])('installed from %s', (_, source) => {
  const cwd = scratch();
  const polymap = (...args) => must(cwd, join(cwd, 'node_modules/.bin/polymap'), ...args);

  beforeAll(async () => {
    writeFileSync(join(cwd, 'package.json'), '{ "type": "module", "private": true }');
    await must(cwd, 'npm', 'install', '--prefer-offline', '--no-audit', await source());
  });

  test('verifies the fast engine, and a TypeScript candidate', async () => {
    expect(await polymap('verify', '--engine', 'fast', '--runs', '2', '--height', 'low')).toMatch(
      /^Passed: \d+ properties passed, 4 skipped\./,
    );
    await polymap('init', 'typescript');
    expect(await polymap('verify', '--candidate', 'candidate.ts', '--only', 'forward.dense')).toMatch(/^Passed/);
  });

  test('holds one client, and nothing that only tests need', () => {
    const files = readdirSync(join(cwd, 'node_modules/polymap/dist'), { recursive: true });
    const found = files.filter((name) => /polymap_client|dense\.py|releases|\.test(kit)?\./.test(name));
    expect(found).toEqual(['python/polymap_client.py']);
  });

  test('solves on two threads, with no compiler', async () => {
    expect(existsSync(join(cwd, 'node_modules/assemblyscript'))).toBe(false);
    await polymap('simulate', 'demo', '--out', '.');
    const args = ['--tod', 'tod.npy', '--pointing', 'pointing.npy', '--threads', '2', '--no-sky'];
    expect(await polymap('solve', 'demo', ...args)).toMatch(/^Converged/);
  });

  test('runs into a pipe when its dependencies are links, as pnpm makes them', async () => {
    const linked = scratch();
    cpSync(join(cwd, 'node_modules/polymap'), join(linked, 'polymap'), { recursive: true });
    symlinkSync(join(cwd, 'node_modules'), join(linked, 'node_modules'));
    const script = 'set -o pipefail; "$0" polymap/dist/cli/main.js colors demo | cat';
    expect(await must(linked, 'bash', '-c', script, process.execPath)).toContain('Report:');
  });

  test('imports as a library, with its types', async () => {
    writeFileSync(join(cwd, 'use.ts'), CONSUMER);
    const options = [
      '--strict',
      '--module',
      'nodenext',
      '--target',
      'es2023',
      '--types',
      'node',
      '--typeRoots',
      join(ROOT, 'node_modules/@types'),
      '--skipLibCheck',
    ];
    await must(cwd, process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc'), ...options, 'use.ts');
    expect(await must(cwd, process.execPath, 'use.js')).toBe('converged passed true number\n');
  });
});
