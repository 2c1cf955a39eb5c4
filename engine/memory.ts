import { totalmem } from 'node:os';
import { InputError } from './errors.js';

const MACHINE_BYTES = Math.min(totalmem(), process.constrainedMemory() || Infinity);

/** Bytes that one job may plan to use: `POLYMAP_MEMORY_GB`, or else 80 % of the machine's or container's memory. */
export function memoryLimit(): number {
  const setting = process.env.POLYMAP_MEMORY_GB;
  if (!setting) return 0.8 * MACHINE_BYTES;
  if (!(Number(setting) > 0)) {
    throw new InputError(`POLYMAP_MEMORY_GB is "${setting}", but must be a positive number of gigabytes.`);
  }
  return Number(setting) * 1e9;
}

/** Refuses a job before it allocates. `wayOut` is a sentence that says what to make smaller. */
export function requireMemory(what: string, bytes: number, wayOut: string): void {
  const limit = memoryLimit();
  if (bytes <= limit) return;
  throw new InputError(
    `${what} needs about ${gigabytes(bytes)} of memory, but the limit here is ${gigabytes(limit)} ` +
      `(POLYMAP_MEMORY_GB changes it). ${wayOut}`,
  );
}

function gigabytes(bytes: number): string {
  return `${Number((bytes / 1e9).toPrecision(3))} GB`;
}
