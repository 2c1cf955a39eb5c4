import { InputError } from './errors.js';
import { addressSpaceCap, availableBytes } from './machine.js';

/** Addresses that Node reserves for itself and does not fill. */
const NODE_ADDRESSES = 1.2e9;
const CAPPED_BYTES = Math.max(addressSpaceCap() - NODE_ADDRESSES, 1e8);
const MACHINE_BYTES = Math.min(availableBytes(), CAPPED_BYTES);

/** Bytes that one job may plan to use: `POLYMAP_MEMORY_GB`, or else 80 % of what it is allowed. */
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
  const capped = MACHINE_BYTES === CAPPED_BYTES && !process.env.POLYMAP_MEMORY_GB;
  throw new InputError(
    `${what} needs about ${gigabytes(bytes)} of memory, but the limit here is ${gigabytes(limit)} ` +
      `(${capped ? 'ulimit -v sets it' : 'POLYMAP_MEMORY_GB changes it'}). ${wayOut}`,
  );
}

function gigabytes(bytes: number): string {
  return `${Number((bytes / 1e9).toPrecision(3))} GB`;
}
