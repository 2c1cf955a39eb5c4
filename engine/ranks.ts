// Data that are shared out over processes. Each holds some streams and runs the same code on them, and whatever is a sum
// over streams is summed over the processes too. Maps are then the same on all, to the bit, and so is every decision
// that rests on them. A decision that rests on a process's own data or memory must be agreed before it is acted on.
import type { Observation } from './instrument/observation.js';
import type { Whole } from './instrument/share.js';
import { concatenate } from './vectors.js';

type Part = Pick<Observation, 'share'>;

export function wholeOf({ share, beam, otherBeams = [], pointing }: Observation): Whole {
  const samples = pointing.length / 3;
  return share ?? { beams: [beam, ...otherBeams], samples, rows: samples * (1 + otherBeams.length) };
}

/** In place. */
export function summed({ share }: Part, values: Float64Array): Float64Array {
  share?.communicator.sum(values);
  return values;
}

/** The same for the rows of a matrix, in one message. */
export function summedRows<Row extends number[] | Float64Array>(part: Part, rows: Row[]): Row[] {
  if (!part.share) return rows;
  const all = summed(part, concatenate(rows));
  let end = 0;
  return rows.map((row) => row.map(() => all[end++]) as Row);
}

export function total(part: Part, value: number): number {
  return summed(part, Float64Array.of(value))[0];
}

export function gathered<T>({ share }: Part, value: T): T[] {
  return share?.communicator.gather(value) ?? [value];
}

export function everywhere(part: Part, holds: boolean): boolean {
  return total(part, Number(!holds)) === 0;
}
