// The reference engine with one of Stryker's mutants written into it. It is a bundle apart, so that the properties keep
// their own sound copy of what they share with the engine, and it runs at full speed, as instrumented code would not.
import { build } from 'esbuild';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { compileFunction } from 'node:vm';
import type { Implementation } from '../../engine/implementation.js';

export const ROOT = join(import.meta.dirname, '../..');

/** Lines and columns count from 0. */
type Position = Readonly<Record<'line' | 'column', number>>;

export interface Mutation {
  readonly fileName: string;
  readonly mutatorName: string;
  readonly replacement: string;
  readonly location: Readonly<Record<'start' | 'end', Position>>;
}

/** What `reference` can reach of the engine, and no more. Each loop calls `mayGoOn`, which can end an endless one. */
export async function bundle(mutation?: Mutation): Promise<string> {
  const sourceOf = (path: string): string => {
    const text = readFileSync(path, 'utf8');
    const source = mutation?.fileName === path ? mutated(text, mutation) : text;
    return source.replace(/\bfor \([^;\n]*; (?=\S.*;)|\bwhile \(/g, '$& mayGoOn() && ');
  };
  const { outputFiles } = await build({
    stdin: { contents: "export { reference } from './engine/engine-implementation.ts';", resolveDir: ROOT },
    bundle: true,
    write: false,
    format: 'cjs',
    platform: 'node',
    packages: 'external',
    logLevel: 'silent',
    plugins: [
      {
        name: 'mutation',
        setup: (builder) =>
          builder.onLoad({ filter: /\.ts$/ }, ({ path }) => ({ contents: sourceOf(path), loader: 'ts' })),
      },
    ],
  });
  return outputFiles[0].text;
}

export function load(code: string, mayGoOn: () => true): Implementation {
  const module = { exports: {} as { reference: Implementation } };
  const evaluate = compileFunction(code, ['module', 'require', 'mayGoOn']) as (...values: unknown[]) => void;
  evaluate(module, createRequire(import.meta.url), mayGoOn);
  return module.exports.reference;
}

export function offsetOf(text: string, { line, column }: Position): number {
  return text.split('\n', line).reduce((offset, { length }) => offset + length + 1, column);
}

function mutated(text: string, { mutatorName, replacement, location }: Mutation): string {
  const isStatement = mutatorName === 'BlockStatement' || /^(case |default:)/.test(replacement);
  const [start, end] = [offsetOf(text, location.start), offsetOf(text, location.end)];
  return text.slice(0, start) + (isStatement ? replacement : `(${replacement})`) + text.slice(end);
}
