// The working files of one run of tasks, in a folder named `run-PID-HOST-XXXXXX` beside the saved results.
import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { cancelLeftOver } from './slurm.js';

/** First clears up after runs that were killed outright, whose Slurm arrays would do the same tasks again. */
export async function openRunFolder(store: string, resume: boolean): Promise<string> {
  mkdirSync(store, { recursive: true });
  for (const name of readdirSync(store)) {
    const [, pid, host] = /^run-(\d+)-(.*)-\w{6}$/.exec(name) ?? [];
    // Processes on another login node cannot be seen, so there the user's word is taken.
    if (!pid || (host === hostname() ? isAlive(Number(pid)) : !resume)) continue;
    await cancelLeftOver(join(store, name));
    rmSync(join(store, name), { recursive: true, force: true });
  }
  return mkdtempSync(join(store, `run-${process.pid}-${hostname()}-`));
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}
