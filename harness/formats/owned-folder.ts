// Working folders named `PREFIX-PID-HOST-XXXXXX`, so that a later run can tell those that a killed one left.
import { mkdirSync, mkdtempSync, readdirSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';

export function makeOwnedFolder(parent: string, prefix: string): string {
  mkdirSync(parent, { recursive: true });
  return mkdtempSync(join(parent, `${prefix}-${process.pid}-${hostname()}-`));
}

/** Processes on another machine cannot be seen, so the caller says whether to take them as ended. */
export function abandonedFolders(parent: string, prefix: string, ifElsewhere: boolean): string[] {
  return readdirSync(parent).flatMap((name) => {
    const [, start, pid, host] = /^(.*?)-(\d+)-(.*)-\w{6}$/.exec(name) ?? [];
    return start === prefix && (host === hostname() ? hasEnded(Number(pid)) : ifElsewhere) ? [join(parent, name)] : [];
  });
}

function hasEnded(pid: number): boolean {
  try {
    return !process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}
