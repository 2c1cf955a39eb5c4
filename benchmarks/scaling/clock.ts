import { existsSync, openSync, readFileSync, readSync } from 'node:fs';

export interface Timed<T> {
  readonly value: T;
  readonly seconds: number;
  /** The part of `seconds` for which other processes held the core, where that is known. */
  readonly queued?: number;
  readonly protocolSeconds?: number;
}

/** Linux's record of this thread. Its second number is the nanoseconds spent ready to run, with no core to run on. */
const SCHEDULER_RECORD = '/proc/thread-self/schedstat';
const record = existsSync(SCHEDULER_RECORD) ? openSync(SCHEDULER_RECORD, 'r') : undefined;
const buffer = Buffer.alloc(128);

export async function clocked<T>(work: () => T | Promise<T>): Promise<Timed<T>> {
  const start = readClocks();
  const value = await work();
  const end = readClocks();
  return { value, seconds: end.wall - start.wall, queued: end.queued - start.queued };
}

/** The seconds that all processes below one have waited for a core, or nothing where the system does not tell. */
export function queuedBelow(pid: number | string = process.pid): number | undefined {
  try {
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'latin1').match(/\d+/g) ?? [];
    const own = (child: string): number => waitIn(readFileSync(`/proc/${child}/schedstat`, 'latin1'));
    return [...children].reduce((total, child) => total + own(child) + (queuedBelow(child) ?? 0), 0);
  } catch {
    return undefined;
  }
}

/** Both at one moment: a wait between the two readings would be taken off a time that it was never part of. */
function readClocks(): { wall: number; queued: number } {
  for (;;) {
    const [queued, wall] = [queuedSeconds(), performance.now() / 1000];
    if (queuedSeconds() === queued) return { wall, queued };
  }
}

/** It is called inside the timed stretch, so it opens nothing and allocates no buffer. */
function queuedSeconds(): number {
  if (record === undefined) return 0;
  return waitIn(buffer.toString('latin1', 0, readSync(record, buffer, 0, buffer.length, 0)));
}

function waitIn(text: string): number {
  return Number(text.split(' ')[1]) / 1e9 || 0;
}
