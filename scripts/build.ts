// Compiles the package into dist/, and copies beside the code the files that it reads at run time.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { buildKernels } from '../engine/fast/compile.js';

const FOLDERS = [
  'analytic',
  'benchmarks',
  'cli',
  'engine',
  'fixtures',
  'harness',
  'jobs',
  'properties',
  'python',
  'reports',
];
const TESTS_ONLY =
  /^(fixtures\/(golden|user-files|formats|pipelines|releases)|jobs\/.*\.py|reports\/canvas|engine\/fast\/kernels|python\/(polymap_cmb|tests|build_hook.py))(\/|$)|__pycache__/;

await buildKernels();
rmSync('dist', { recursive: true, force: true });
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
execFileSync(process.execPath, [tsc, '-p', 'tsconfig.build.json'], { stdio: ['ignore', 2, 2] });
for (const folder of FOLDERS) {
  cpSync(folder, `dist/${folder}`, {
    recursive: true,
    filter: (path) => !path.endsWith('.ts') && !TESTS_ONLY.test(path.replaceAll('\\', '/')),
  });
}
chmodSync('dist/cli/main.js', 0o755);
