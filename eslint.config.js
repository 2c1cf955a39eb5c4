import { dirname, relative, resolve, sep } from 'node:path';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

const tests = ['**/*.test.ts', '**/*.testkit.ts'];

/** Each folder imports only those before it. */
const LAYERS = ['engine', 'analytic', 'harness', 'properties', 'jobs', 'benchmarks', 'reports', 'cli', 'fixtures'];

const SCHEMAS = ['**/result.ts', 'harness/scenario/schema/*.ts'];
const SCHEMA_IMPORTS = ['.*/result', '.*/scenario/schema/.*', '\\w+/constants', 'engine/implementation'];
const DRAWING_IMPORTS = ['harness/results/.*', 'harness/formats/.*', 'engine/(sphere/.*|vectors|errors)'];

/** Forbids imports, by their path from the root. `typesToo` says whether an import of types alone is forbidden. */
const boundary = {
  meta: { schema: false },
  create: (context) => {
    const check = ({ source, importKind, exportKind }) => {
      if (!source?.value?.startsWith('.')) return;
      const path = relative(import.meta.dirname, resolve(dirname(context.filename), source.value));
      const target = path.replaceAll(sep, '/').replace(/\.js$/, '');
      const { forbidden, typesToo, message } = context.options[0];
      if (new RegExp(forbidden).test(target) && (typesToo || (importKind ?? exportKind) !== 'type'))
        context.report({ node: source, message });
    };
    return { 'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration': check };
  },
};

function forbid(rule, files, forbidden, message, typesToo = false) {
  return { files, ignores: tests, rules: { [`layout/${rule}`]: ['error', { forbidden, typesToo, message }] } };
}

const allBut = (allowed) => `^(?!(${allowed.join('|')})$)`;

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
  { plugins: { layout: { rules: { order: boundary, purpose: boundary } } } },
  LAYERS.map((folder, i) => {
    const allowed = LAYERS.slice(0, i + 1);
    const message = `${folder}/ imports only from ${allowed.join(', ')}.`;
    return forbid('order', [`${folder}/**/*.{ts,js}`], `^(?!(${allowed.join('|')})/)`, message, true);
  }),
  forbid('purpose', ['analytic/**/*.ts'], '^engine/', 'An oracle shares no code with what it checks.'),
  forbid(
    'purpose',
    ['reports/**/*.ts'],
    allBut(['reports/.*', ...SCHEMA_IMPORTS, ...DRAWING_IMPORTS]),
    'A report draws a result and computes no physics: import its schema.',
    true,
  ),
  forbid(
    'purpose',
    SCHEMAS,
    allBut(SCHEMA_IMPORTS),
    'A schema imports no computation: only other schemas and constants.',
  ),
);
