// This needs nothing from outside, but takes too long for `npm test`.
import { appendFileSync, cpSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildKernels } from '../../engine/fast/compile.js';
import { POLYMAP, ROOT, run, scratch } from '../../fixtures/environment.testkit.js';

test('a change to a file in any computing folder has saved parts computed again', async () => {
  await buildKernels();
  const copy = scratch();
  const { include } = JSON.parse(readFileSync(join(ROOT, 'tsconfig.build.json'), 'utf8'));
  for (const name of [...include, 'python', 'package.json', 'tsconfig.json'])
    cpSync(join(ROOT, name), join(copy, name), { recursive: true, preserveTimestamps: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  const script = `import { reproduce } from './benchmarks/paper/reproduce.ts';
    const { parts } = await reproduce({ only: ['patterns'], folder: 'parts' });
    console.log(parts.find(({ name }) => name === 'patterns').status);`;
  const statusAfter = async (file, addition = '\n') => {
    appendFileSync(join(copy, file), addition);
    const command = [...POLYMAP.slice(0, -1), '--input-type=module', '-e', script];
    const { stdout, stderr } = await run(command, { cwd: copy });
    return stdout.trim() + stderr;
  };
  const sourceIn = (folder) => {
    const names = readdirSync(join(copy, folder), { recursive: true });
    return join(
      folder,
      names.find((name) => /^[\w/-]+\.(ts|py)$/.test(name)),
    );
  };

  expect(await statusAfter('reports/render.ts')).toBe('computed');
  expect(await statusAfter('reports/render.ts')).toBe('reused');
  const computing = [...include, 'python'].filter((name) => !['index.ts', 'reports'].includes(name));
  for (const file of [...computing.map(sourceIn), 'fixtures/scenarios/demo.json'])
    expect(await statusAfter(file), file).toBe('computed');
  // A custom section with an empty name, which leaves the module valid.
  expect(await statusAfter('engine/fast/kernels.wasm', Buffer.of(0, 1, 0))).toBe('computed');
});
