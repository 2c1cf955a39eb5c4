import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { ESLint } from 'eslint';
import tseslint from 'typescript-eslint';
import { expect, test } from 'vitest';
import { ROOT } from '../fixtures/environment.testkit.js';

const eslint = new ESLint({ cwd: ROOT, overrideConfig: [tseslint.configs.disableTypeChecked] });

async function broken(filePath, code) {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  return messages.map(({ ruleId }) => ruleId).filter((id) => id?.startsWith('layout/') ?? true);
}

test.each([
  ['engine/sky/a.ts', "import type { A } from '../../harness/formats/npy.js';", ['layout/order']],
  ['harness/tasks/a.ts', "await import('../../properties/runner.js');", ['layout/order']],
  ['properties/a.ts', "export { a } from '../jobs/coverage.js';", ['layout/order']],
  ['jobs/a.ts', "import { a } from '../index.js';", ['layout/order']],
  ['jobs/a.ts', "import { a } from '../properties/runner.js';", []],
  ['analytic/a.ts', "import { dot } from '../engine/vectors.js';", ['layout/purpose']],
  ['analytic/a.ts', "import type { Beam } from '../engine/instrument/beam.js';", []],
  ['reports/pages/a.ts', "import { a } from '../../jobs/solve/reconstruct.js';", ['layout/purpose']],
  ['reports/pages/a.ts', "import { a } from '../../jobs/solve/result.js';", []],
  ['jobs/solve/result.ts', "import { a } from './comparison.js';", ['layout/purpose']],
])('in %s, %s breaks %j', async (file, code, rules) => {
  expect(await broken(file, code)).toEqual(rules);
});

test('no folder is part of a circle of imports', () => {
  const sources = ['engine', 'harness', 'properties', 'jobs', 'benchmarks', 'reports', 'cli']
    .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true }).map((name) => `${folder}/${name}`))
    .filter((file) => /(?<!\.test|\.testkit)\.ts$/.test(file));
  // An import joins the two entries, files or folders, at which its ends' paths part.
  const edges = new Map();
  for (const file of sources) {
    for (const [, path] of readFileSync(join(ROOT, file), 'utf8').matchAll(/(?:from |import\()'(\.[^']+)\.js'/g)) {
      const ends = [file, `${posix.join(posix.dirname(file), path)}.ts`].map((end) => end.split('/'));
      const depth = ends[0].findIndex((part, i) => part !== ends[1][i]) + 1;
      const [from, to] = ends.map((parts) => parts.slice(0, depth).join('/'));
      edges.set(from, new Set(edges.get(from)).add(to));
    }
  }
  const reachesItself = (start) => {
    const reached = new Set(edges.get(start));
    for (const entry of reached) for (const next of edges.get(entry) ?? []) reached.add(next);
    return reached.has(start);
  };
  expect([...edges.keys()]).toContain('engine/fast');
  expect([...edges.keys()].filter((entry) => !entry.endsWith('.ts') && reachesItself(entry))).toEqual([]);
});
