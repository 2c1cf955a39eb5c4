// Finished work on disk. A file is named by its key: a hash of the code and of all else that decides its contents.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { z } from 'zod';
import { buildKernels } from '../../engine/fast/compile.js';
import { packageVersion } from '../../engine/version.js';
import { writeFileAtomically } from '../formats/files.js';

const savedSchema = z.object({
  formatVersion: z.literal(1),
  seconds: z.number(),
  peakMemoryBytes: z.number(),
  /** Of the output's JSON. */
  sha256: z.string(),
  output: z.unknown(),
});
export type Saved<Output> = Omit<z.infer<typeof savedSchema>, 'output'> & { readonly output: Output };

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Every folder of the package but `reports`, which can change without a new solve. */
export const COMPUTING_FOLDERS = 'analytic benchmarks cli engine fixtures harness jobs properties python'.split(' ');
/** Names with a second dot are tests, declarations and drafts. */
const CODE_FILE = /(^|[\\/])[\w-]+\.(ts|js|py|wasm)$|scenarios[\\/].*\.json$/;

let code: Promise<string> | undefined;

/** One key for each identity. Equal identities get different keys, so that a repeated measurement is made again. */
export async function keysOf(identities: readonly unknown[]): Promise<string[]> {
  const hash = await (code ??= hashOfCode());
  const counts = new Map<string, number>();
  return identities.map((identity) => {
    const text = JSON.stringify(identity);
    counts.set(text, (counts.get(text) ?? 0) + 1);
    return digest(`${hash} ${counts.get(text) ?? 1} ${text}`).slice(0, 24);
  });
}

export function save(path: string, output: unknown, seconds: number): void {
  const peakMemoryBytes = 1024 * process.resourceUsage().maxRSS;
  const saved = { formatVersion: 1, seconds, peakMemoryBytes, sha256: digest(JSON.stringify(output)), output };
  writeFileAtomically(path, `${JSON.stringify(saved)}\n`);
}

/** A file that is missing or damaged counts as work not done. */
export function readSaved<Output>(path: string): Saved<Output> | undefined {
  try {
    const saved = savedSchema.parse(JSON.parse(readFileSync(path, 'utf8')));
    return saved.sha256 === digest(JSON.stringify(saved.output)) ? (saved as Saved<Output>) : undefined;
  } catch {
    return undefined;
  }
}

/** The version alone would not do, since a checkout keeps its version while it is edited. */
async function hashOfCode(): Promise<string> {
  await buildKernels();
  const files = COMPUTING_FOLDERS.flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name)),
  )
    .filter((file) => CODE_FILE.test(file))
    .sort();
  return digest([packageVersion(), ...files.map((file) => file + digest(readFileSync(join(ROOT, file))))].join());
}

export function digest(content: string | Uint8Array): string {
  return createHash('sha256').update(content).digest('hex');
}
