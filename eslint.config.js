import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

const tests = ['**/*.test.ts', '**/*.testkit.ts'];

/** Forbids the source files of `folder` to import from the given folders. */
function layer(folder, forbidden, message, allowTypeImports = false) {
  const patterns = [{ regex: `^(\\.\\./)+(${forbidden.join('|')})`, message, allowTypeImports }];
  return { files: [`${folder}/**/*.ts`], ignores: tests, rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

export default defineConfig(
  { ignores: ['dist', 'out'] },
  js.configs.recommended,
  {
    files: ['**/*.js', '**/*.cjs', '**/*.mjs'],
    languageOptions: { globals: { process: 'readonly', console: 'readonly', URL: 'readonly' } },
  },
  {
    files: ['**/*.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/no-unnecessary-condition': ['error', { allowConstantLoopConditions: true }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    // Tests need no annotations, and the kernels are AssemblyScript, which its own compiler type-checks.
    files: [...tests, 'engine/fast/kernels/**/*.ts'],
    extends: [tseslint.configs.disableTypeChecked],
    rules: {
      '@typescript-eslint/explicit-function-return-type': 'off',
      '@typescript-eslint/no-non-null-assertion': 'off',
    },
  },
  layer(
    'engine',
    ['analytic/', 'properties/', 'benchmarks/', 'reports/', 'fixtures/', 'cli/'],
    'engine/ imports nothing else in the repository.',
  ),
  layer(
    'analytic',
    ['engine/', 'properties/', 'benchmarks/', 'reports/', 'cli/'],
    'An oracle shares no code with what it checks; import types only.',
    true,
  ),
  layer('properties', ['benchmarks/', 'reports/', 'cli/'], 'Data flows from properties to reports, never back.'),
  layer('benchmarks', ['reports/', 'cli/'], 'Data flows from benchmarks to reports, never back.'),
  layer(
    'reports',
    ['analytic/', 'engine/mapmaking/', 'engine/fast/', 'cli/'],
    'A report draws a result and computes no physics.',
    true,
  ),
);
