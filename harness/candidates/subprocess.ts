// A shell command that cannot outlive polymap.
import { spawn, type ChildProcess } from 'node:child_process';
import { Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';

const REAPER = fileURLToPath(new URL('./reaper.js', import.meta.url));

/** How long to wait for the pipes of a killed process to run dry. Only a daemon that it left can hold them open. */
const DRAIN_MS = 1000;

export interface Launch {
  readonly command: string;
  readonly cwd?: string;
  readonly env: NodeJS.ProcessEnv;
}

export interface Exit {
  readonly status: number | null;
  readonly signal: NodeJS.Signals | null;
  /** Why it could not be started. */
  readonly error?: Error;
}

export interface Subprocess {
  readonly stdin: Writable;
  readonly stdout: Readable;
  readonly stderr: Readable;
  /** Settles once it has ended, its children are killed, and all its output is read. */
  readonly ended: Promise<Exit>;
  /** True from its own exit on, which may be well before `ended`. */
  readonly hasExited: () => boolean;
  /** Kills it with its children. */
  readonly kill: () => Promise<void>;
}

/** Runs the command in a session of its own, which Ctrl-C does not reach. While idle, it does not keep Node running. */
export function startSubprocess({ command, cwd, env }: Launch): Subprocess {
  const child = spawn(command, { shell: true, detached: true, cwd, env });
  const reaper = spawn(process.execPath, [REAPER, String(child.pid)], {
    detached: true,
    env: { ...process.env, NODE_OPTIONS: '' },
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  const { stdin, stdout, stderr } = child;
  const pipes = [stdin, stdout, stderr, reaper.stdin].filter((pipe) => pipe instanceof Socket);
  // A broken pipe means that the process has ended, and its exit says more.
  for (const pipe of pipes) pipe.on('error', () => undefined).unref();
  child.unref();
  reaper.unref();

  const [exit, reaped] = [exitOf(child), exitOf(reaper)];
  const drained = new Promise((resolve) => child.once('close', resolve));
  let killing: Promise<void> | undefined;
  const kill = (): Promise<void> =>
    (killing ??= (async () => {
      reaper.ref();
      reaper.stdin.destroy();
      // The reaper has done this already, unless it was killed itself.
      if ((await reaped).status !== 0) killGroup(child);
      await within(DRAIN_MS, drained);
      for (const pipe of pipes) pipe.destroy();
    })());
  const hasExited = (): boolean => (child.exitCode ?? child.signalCode) !== null;
  return { stdin, stdout, stderr, kill, hasExited, ended: exit.then((how) => kill().then(() => how)) };
}

/** The value of the promise, or undefined if it takes longer than `ms`. */
export async function within<T>(ms: number, promise: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => {
    // If polymap itself was busy meanwhile, input that is already waiting gets its turn first.
    timer = setTimeout(() => setImmediate(resolve, undefined), Math.min(ms, 2 ** 31 - 1));
  });
  try {
    return await Promise.race([promise, late]);
  } finally {
    clearTimeout(timer);
  }
}

function exitOf(child: ChildProcess): Promise<Exit> {
  return new Promise((resolve) => {
    child.once('exit', (status, signal) => resolve({ status, signal }));
    child.once('error', (error) => resolve({ status: null, signal: null, error }));
  });
}

function killGroup({ pid }: ChildProcess): void {
  try {
    if (pid) process.kill(-pid, 'SIGKILL');
  } catch {
    // Nothing was left of it.
  }
}
