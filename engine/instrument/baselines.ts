import { InputError, requireLength } from '../errors.js';
import { range, sum } from '../vectors.js';

/** The data as consecutive runs, each with an unknown offset of its own. */
export interface Baselines {
  /** Of each run. They sum to `Nt`, and serve every detector. */
  readonly lengths: readonly number[];
  /** The degree of a polynomial in time that takes the offset's place. Default 0. */
  readonly order?: number;
  /** A run with at most this share of its samples unflagged has its offset held at 0. Default 0; TOAST's is 0.5. */
  readonly heldShare?: number;
}

export interface Run {
  /** Its first row of the data. */
  readonly start: number;
  readonly length: number;
  /** Its unflagged samples. */
  readonly used: number;
  /** Its unknowns: never more than those samples. */
  readonly terms: number;
}

export function requireBaselines({ lengths, order = 0 }: Baselines, samples: number): void {
  const bad = [...lengths, order + 1].find((count) => !Number.isInteger(count) || count < 1);
  if (bad !== undefined) throw new InputError('baselines: lengths must be whole numbers from 1, and order from 0.');
  requireLength('baselines.lengths, end to end,', { length: sum(lengths) }, samples);
}

/** The runs of all the detectors, in the order of the data. */
export function runsOf({ lengths, order = 0, heldShare = 0 }: Baselines, rows: number, weights?: Float64Array): Run[] {
  const runs: Run[] = [];
  for (let start = 0; start < rows;) {
    for (const length of lengths) {
      let used = length;
      for (let row = start; weights && row < start + length; row++) if (weights[row] === 0) used--;
      runs.push({ start, length, used, terms: used > heldShare * length ? Math.min(order + 1, used) : 0 });
      start += length;
    }
  }
  return runs;
}

/** TOAST's runs: all of one length, but for a short last one. */
export function fixedRuns(samples: number, length: number): number[] {
  return range(Math.ceil(samples / length)).map((i) => Math.min(length, samples - i * length));
}

/** litebird_sim's runs: as many, but as nearly equal as they can be. */
export function evenRuns(samples: number, length: number): number[] {
  const count = Math.ceil(samples / length);
  return range(count).map((i) => Math.floor(((i + 1) * samples) / count) - Math.floor((i * samples) / count));
}

/** By the names that scenarios give them. */
export const RUN_CUTTERS = { fixed: fixedRuns, even: evenRuns };

/** TOAST gives no baseline to a run with at most this share of its samples unflagged. */
export const TOAST_HELD = 0.5;
