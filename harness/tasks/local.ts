import { spawn } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { availableCores } from '../../engine/machine.js';
import { range } from '../../engine/vectors.js';
import type { Control, Ending, Executor, Job } from './executor.js';

const MAX_TIMER_MILLISECONDS = 2 ** 31 - 1;

/** Runs each job in a fresh process on this machine, `parallel` at a time (default: one for each core). */
export function localExecutor(parallel = availableCores()): Executor {
  return {
    name: 'local',
    async run(jobs, control) {
      let next = 0;
      const lane = async (): Promise<void> => {
        while (next < jobs.length && !control.abort?.aborted) {
          const job = jobs[next++];
          job.onEnd(await runOne(job, control));
        }
      };
      await Promise.all(range(parallel).map(lane));
    },
  };
}

function runOne({ command, log }: Job, { abort, timeoutSeconds }: Control): Promise<Ending> {
  const output = openSync(log, 'a');
  // In its own process group, a task does not take the terminal's Ctrl-C for a crash. The channel tells it if we die.
  const child = spawn(command[0], command.slice(1), { stdio: ['ignore', output, output, 'ipc'], detached: true });
  closeSync(output);
  const kill = (): void => void child.kill('SIGKILL');
  let timedOut = false;
  const timer = setTimeout(
    () => {
      timedOut = true;
      kill();
    },
    Math.min(1000 * (timeoutSeconds ?? Infinity), MAX_TIMER_MILLISECONDS),
  );
  abort?.addEventListener('abort', kill);
  return new Promise((resolve) => {
    const end = (how: string): void => {
      clearTimeout(timer);
      abort?.removeEventListener('abort', kill);
      resolve(timedOut ? { how: 'ran out of time', final: 'timeout' } : { how });
    };
    child.on('error', (error) => end(`did not start: ${error.message}`));
    child.on('exit', (status, signal) => end(signal ? `was killed by ${signal}` : `exited with status ${status ?? 0}`));
  });
}
