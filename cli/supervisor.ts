// A command works in a child process, and this one only watches. So it always hears a signal and can say that work goes
// on, however long the child computes without a pause; and it can start the child to suit a cap on address space.
import { spawn, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { addressSpaceCap } from '../engine/machine.js';
import { BOUNDS_CHECKS } from '../harness/constants.js';
import { log, progress, STOP_SIGNALS, SUPERVISED, type Notice } from './progress.js';

/** For the child to hear a signal, and then to write what it has. Slurm kills after 30 s. */
const [HEARING_MILLISECONDS, STOPPING_MILLISECONDS] = [4000, 27_000];
const SILENCE_MILLISECONDS = 7000;
/** One Ctrl-C reaches us twice when npm passes it on. */
const ECHO_MILLISECONDS = 500;

/** Runs this command line again in a child, and gives the exit status. */
export async function supervise(): Promise<number> {
  const args = [...process.execArgv.filter((flag) => flag !== BOUNDS_CHECKS), ...process.argv.slice(1)];
  const child = spawn(process.execPath, args, { stdio: descriptors(args), env: environment() });
  const state = { status: 'Starting', shownAt: Date.now(), heard: false, signaledAt: 0 };
  const kill = (): void => void child.kill('SIGKILL');

  child.on('message', ({ status = state.status, shown, heard = false }: Notice) => {
    Object.assign(state, { status, heard: heard || state.heard }, shown && { shownAt: Date.now() });
  });
  setInterval(() => {
    if (Date.now() - state.shownAt < SILENCE_MILLISECONDS) return;
    state.shownAt = Date.now();
    progress(`${state.status} (still working, ${Math.round(process.uptime())} s in)`);
  }, 500).unref();
  for (const signal of STOP_SIGNALS) {
    process.on(signal, () => {
      if (state.signaledAt > 0) {
        if (signal === 'SIGINT' && Date.now() - state.signaledAt > ECHO_MILLISECONDS) kill();
        return;
      }
      state.signaledAt = Date.now();
      log('Stopping, and keeping what is finished. Press Ctrl-C again to quit at once.');
      child.kill(signal);
      setTimeout(() => state.heard || kill(), HEARING_MILLISECONDS).unref();
      setTimeout(kill, STOPPING_MILLISECONDS).unref();
    });
  }

  const [status, signal] = (await once(child, 'exit')) as [number, null] | [null, NodeJS.Signals];
  if (signal === null) return status;
  if (state.signaledAt > 0) {
    log(`Stopped in the middle of a step (${state.status}). Earlier files, and work saved for --resume, are kept.`);
    return 130;
  }
  log(`polymap: the work was ended by ${signal}. ${likelyCause(signal)}`.trim());
  return 128 + constants.signals[signal];
}

function likelyCause(signal: NodeJS.Signals): string {
  if (signal === 'SIGXCPU') return 'It passed the limit on CPU time (ulimit -t).';
  if (signal === 'SIGKILL')
    return 'If nobody killed it, it ran out of memory: POLYMAP_MEMORY_GB makes it plan for less.';
  const cap = addressSpaceCap();
  return cap < Infinity ? `The likely cause is the cap of ${(cap / 1e9).toPrecision(3)} GB that ulimit -v sets.` : '';
}

/** The child's own children inherit these. Each arena of malloc reserves 64 MB, and glibc makes eight for a core. */
function environment(): NodeJS.ProcessEnv {
  const env = { ...process.env, [SUPERVISED]: '1' };
  if (addressSpaceCap() === Infinity) return env;
  return { MALLOC_ARENA_MAX: '2', ...env, NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} ${BOUNDS_CHECKS}` };
}

/** Files that the shell opened for us, as in `--tod <(zcat tod.gz)`, keep their numbers. */
function descriptors(args: readonly string[]): StdioOptions {
  const named = args.flatMap((arg) => /(?:^|=)\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(arg)?.[1] ?? []).map(Number);
  const count = Math.max(2, ...named) + 1;
  return [...Array.from({ length: count }, (_, fd) => (fd < 3 || named.includes(fd) ? fd : 'ignore')), 'ipc'];
}
