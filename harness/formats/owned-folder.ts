// Working folders named `PREFIX-PID-HOST-XXXXXX`, so that a later run can tell those that a killed one left.
import { mkdirSync, mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';

export function makeOwnedFolder(parent: string, prefix: string): string {
  mkdirSync(parent, { recursive: true });
  return mkdtempSync(join(parent, `${prefix}-${process.pid}-${hostname()}-`));
}

/** `pid` is that of the owner, if it is on this machine. */
export function ownedFolders(parent: string, prefix: string): { path: string; pid?: number }[] {
  return readdirSync(parent).flatMap((name) => {
    const [, start, pid, host] = /^(.*?)-(\d+)-(.*)-\w{6}$/.exec(name) ?? [];
    return start === prefix ? [{ path: join(parent, name), pid: host === hostname() ? Number(pid) : undefined }] : [];
  });
}

/** Processes on another machine cannot be seen, so the caller says whether to take them as ended. */
export function abandonedFolders(parent: string, prefix: string, ifElsewhere: boolean): string[] {
  return ownedFolders(parent, prefix)
    .filter(({ pid }) => (pid === undefined ? ifElsewhere : hasEnded(pid)))
    .map(({ path }) => path);
}

function hasEnded(pid: number): boolean {
  try {
    process.kill(pid, 0);
    // In a container, nothing may collect a process that has died.
    return /\) Z [^)]*$/.test(readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}
