import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import type { Machine } from './result.js';

/** What makes two machines alike. Host names and clock speeds change from one night to the next, and are left out. */
export function thisMachine(): Machine {
  const processors = cpus();
  const traits = {
    cpu: withoutClockSpeed(processors.at(0)?.model ?? 'unknown'),
    cores: processors.length,
    memoryGiB: Math.round(totalmem() / 2 ** 30),
    platform: `${process.platform}-${process.arch}`,
    node: process.versions.node.split('.')[0],
  };
  return { id: shortHash(traits), ...traits };
}

export function withoutClockSpeed(model: string): string {
  return model
    .replace(/(@\s*)?\d+(\.\d+)?\s*[GM]Hz/gi, '')
    .replace(/\s+/g, ' ')
    .trim();
}

/** In bytes. Linux starts `maxRSS` at the size of the parent, which has made a scenario's pointing. */
export function ownPeakMemory(): number {
  const file = '/proc/self/status';
  const kilobytes = existsSync(file) ? /VmHWM:\s*(\d+)/.exec(readFileSync(file, 'latin1'))?.[1] : undefined;
  return 1024 * Number(kilobytes ?? process.resourceUsage().maxRSS);
}

export function shortHash(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 12);
}
