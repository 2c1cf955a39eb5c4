// The folder of one run of tasks, named `KEY-PID-HOST`. The key is a hash of the tasks and of the code that runs them.
import { createHash, type Hash } from 'node:crypto';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const CODE = ['analytic', 'benchmarks', 'engine', 'harness', 'jobs', 'properties'];

/** An empty folder; or with `resume`, the one that an ended run with the same key left. Live runs are left alone. */
export function openFolder(parent: string | undefined, tasks: readonly string[], resume = false): string {
  if (parent === undefined) return mkdtempSync(join(tmpdir(), 'polymap-tasks-'));
  const key = tasks
    .reduce((hash, task) => hash.update(task), hashOfCode())
    .digest('hex')
    .slice(0, 16);
  const own = resolve(parent, `${key}-${process.pid}-${hostname()}`);
  mkdirSync(parent, { recursive: true });
  const left = readdirSync(parent)
    .filter((name) => name.startsWith(`${key}-`) && hasEnded(name, resume))
    .map((name) => resolve(parent, name));
  const adopted = resume ? left.pop() : undefined;
  for (const path of left) rmSync(path, { recursive: true, force: true });
  if (adopted === undefined) mkdirSync(own);
  else renameSync(adopted, own);
  return own;
}

/** Processes on another login node cannot be seen, so there the user's word is taken. */
function hasEnded(name: string, ifElsewhere: boolean): boolean {
  const [, pid, ...host] = name.split('-');
  if (host.join('-') !== hostname()) return ifElsewhere;
  try {
    process.kill(Number(pid), 0);
    return Number(pid) === process.pid;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}

function hashOfCode(): Hash {
  return CODE.flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' }).map((name) => join(ROOT, folder, name)),
  )
    .filter((path) => /(?<!\.test|\.testkit|\.d)\.[jt]s$/.test(path))
    .sort()
    .reduce((hash, path) => hash.update(readFileSync(path)), createHash('sha256'));
}
