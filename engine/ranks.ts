// Data that are shared out over processes. Each holds some streams and runs the same code on them, and whatever is a sum
// over streams is summed over the processes too. Maps are then the same on all, to the bit, and so is every decision
// that rests on them. A decision that rests on a process's own data or memory must be agreed before it is acted on.
import type { Beam } from './instrument/beam.js';
import type { Observation } from './instrument/observation.js';
import { concatenate } from './vectors.js';

/** Every rank must make the same calls in the same order. */
export interface Communicator {
  readonly rank: number;
  readonly size: number;
  /** Replaces the values with their sum over the ranks. */
  readonly sum: (values: Float64Array) => void;
  /** Each rank's plain data, in order. */
  readonly gather: <T>(value: T) => T[];
}

export interface Whole {
  /** Of every detector. */
  readonly beams: readonly Beam[];
  readonly samples: number;
  readonly rows: number;
}

/** What an observation is a part of. All parts have the same `noise.sigma`. */
export interface Share extends Whole {
  readonly communicator: Communicator;
  /** The place of each of its own detectors among all. */
  readonly detectors: readonly number[];
}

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
