import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const FOLDERS = ['analytic', 'benchmarks', 'engine', 'properties'];

let digest: string | undefined;

/** A hash of the code that computes, so that results of other code are never taken for this code's. */
export function codeDigest(): string {
  digest ??= FOLDERS.flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' }).map((name) => join(ROOT, folder, name)),
  )
    .filter((path) => /(?<!\.test|\.testkit|\.d)\.[jt]s$/.test(path))
    .sort()
    .reduce((hash, path) => hash.update(readFileSync(path)), createHash('sha256'))
    .digest('hex')
    .slice(0, 16);
  return digest;
}
