// Finished parts on disk. A file is named by a digest of all that decides its contents.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { z } from 'zod';
import { packageVersion } from '../../engine/version.js';
import { writeFileAtomically } from '../../harness/formats/files.js';
import type { Part } from './plan.js';

const savedPartSchema = z.object({
  formatVersion: z.literal(1),
  seconds: z.number(),
  peakMemoryBytes: z.number(),
  /** Of the output's JSON. */
  sha256: z.string(),
  output: z.unknown(),
});
export type SavedPart = z.infer<typeof savedPartSchema>;

/** The code that parts run. Claims, figures and reports can change without a new solve. */
const COMPUTING_CODE = ['../../engine/', '../../harness/', '../../jobs/', '../../analytic/', './parts/'];

/** Where each part is kept, for this version of polymap and this `implementation`. */
export function partPaths(folder: string, implementation: unknown): (part: Part) => string {
  const code = codeDigest();
  return ({ name, kind, input }) =>
    join(folder, `${name}-${digest(JSON.stringify([code, implementation, kind, input])).slice(0, 24)}.json`);
}

export function savePart(path: string, output: unknown, seconds: number): void {
  const peakMemoryBytes = 1024 * process.resourceUsage().maxRSS;
  const saved: SavedPart = {
    formatVersion: 1,
    seconds,
    peakMemoryBytes,
    sha256: digest(JSON.stringify(output)),
    output,
  };
  writeFileAtomically(path, `${JSON.stringify(saved)}\n`);
}

/** A part that is missing or damaged counts as not done. */
export function readPart(path: string): SavedPart | undefined {
  try {
    const saved = savedPartSchema.parse(JSON.parse(readFileSync(path, 'utf8')));
    return saved.sha256 === digest(JSON.stringify(saved.output)) ? saved : undefined;
  } catch {
    return undefined;
  }
}

/** The version alone would not do, since a checkout keeps its version while it is edited. */
function codeDigest(): string {
  const files = COMPUTING_CODE.flatMap((relative) => {
    const root = fileURLToPath(new URL(relative, import.meta.url));
    return readdirSync(root, { recursive: true, encoding: 'utf8' })
      .filter((file) => /\.(ts|js|wasm)$/.test(file) && !/\.(test|testkit|d)\.ts$/.test(file))
      .sort()
      .map((file) => digest(readFileSync(join(root, file))));
  });
  return digest([packageVersion(), ...files].join());
}

function digest(content: string | Buffer): string {
  return createHash('sha256').update(content).digest('hex');
}
