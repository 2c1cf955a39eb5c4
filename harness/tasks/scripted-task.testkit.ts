// A task that does what its input says, and counts its tries in a file.
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { InputError } from '../../engine/errors.js';

export async function runTask({ value, tally, crashes = 0, refusal, hangsWhile }) {
  if (tally) appendFileSync(tally, `${process.pid}\n`);
  if (tally && tries(tally).length <= crashes) {
    console.error('Out of luck.');
    process.kill(process.pid, 'SIGKILL');
  }
  if (refusal) throw new InputError(refusal);
  while (hangsWhile && existsSync(hangsWhile)) await setTimeout(50);
  return value * value;
}

export const scriptedTask = { module: import.meta.url, runTask };

/** The process of each try. */
export function tries(tally) {
  return existsSync(tally) ? readFileSync(tally, 'utf8').trim().split('\n').map(Number) : [];
}
