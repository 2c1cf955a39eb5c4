// An observation as one process's part of some data. ../ranks.ts works with it.
import type { Beam } from './beam.js';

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
