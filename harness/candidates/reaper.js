// `node reaper.js PID` waits for the end of its input, and then kills the session leader PID with all that it started.
// The input ends however polymap does, SIGKILL included. This is plain JavaScript so that it starts without a compiler.
import { readdirSync, readFileSync } from 'node:fs';

const leader = Number(process.argv[2]);

process.stdin.resume().on('close', () => {
  if (!(leader > 1)) return;
  // Stopped processes cannot start others, nor orphan them, while the family is traced.
  signal(-leader, 'SIGSTOP');
  const family = new Set([leader]);
  for (let known = 0; known < family.size;) {
    known = family.size;
    for (const { pid, parent, session } of processes()) {
      if (family.has(pid) || !(family.has(parent) || family.has(session))) continue;
      family.add(pid);
      signal(pid, 'SIGSTOP');
    }
  }
  family.delete(leader);
  for (const pid of [-leader, ...family]) signal(pid, 'SIGKILL');
});

/**
 * Finds the children that left the process group, as the ranks of an MPI job do. Empty where there is no /proc.
 * @returns {{ pid: number, parent: number, session: number }[]}
 */
function processes() {
  const pids = attempt(() => readdirSync('/proc').filter((name) => /^\d+$/.test(name))) ?? [];
  return pids.flatMap((pid) => {
    const stat = attempt(() => readFileSync(`/proc/${pid}/stat`, 'latin1'));
    if (!stat) return [];
    const [, parent, , session] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return [{ pid: Number(pid), parent: Number(parent), session: Number(session) }];
  });
}

/** @type {(pid: number, name: NodeJS.Signals) => void} */
function signal(pid, name) {
  attempt(() => process.kill(pid, name));
}

/**
 * A process may end at any moment, which is no error here.
 * @type {<T>(act: () => T) => T | undefined}
 */
function attempt(act) {
  try {
    return act();
  } catch {
    return undefined;
  }
}
