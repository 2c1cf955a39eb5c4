// The WebAssembly kernels. A checkout compiles them on first use; the installed package ships them compiled.
import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, renameSync, statSync } from 'node:fs';
import { execFile } from 'node:child_process';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const SOURCES = new URL('./kernels/', import.meta.url);
const BINARY = fileURLToPath(new URL('./kernels.wasm', import.meta.url));
const FLAGS = '-O3 --noAssert --runtime stub --enable simd,threads --importMemory --sharedMemory --maximumMemory 65536';

let compiled: Promise<WebAssembly.Module> | undefined;

export function kernelModule(): Promise<WebAssembly.Module> {
  return (compiled ??= buildKernels().then(() => WebAssembly.compile(readFileSync(BINARY))));
}

/** Brings `kernels.wasm` up to date with its sources, where there are any. Several processes may do so at once. */
export async function buildKernels(): Promise<void> {
  if (!existsSync(SOURCES)) return;
  const built = statSync(BINARY, { throwIfNoEntry: false })?.mtimeMs ?? -Infinity;
  if (readdirSync(SOURCES).every((name) => statSync(new URL(name, SOURCES)).mtimeMs <= built)) return;
  const compiler = createRequire(import.meta.url).resolve('assemblyscript/bin/asc.js');
  const draft = `${BINARY}.${randomUUID()}.wasm`;
  await promisify(execFile)(process.execPath, [compiler, 'index.ts', '--outFile', draft, ...FLAGS.split(' ')], {
    cwd: SOURCES,
  });
  renameSync(draft, BINARY);
}
