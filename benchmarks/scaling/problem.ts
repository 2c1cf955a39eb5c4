// What a trial is timed on: one of the standard problems, or a user's scenario.
import type { Observation } from '../../engine/instrument/observation.js';
import type { LoadedScenario } from '../../harness/scenario/read.js';
import type { Standard } from '../../jobs/check/judge.js';
import type { Limits } from './fit.js';
import type { CheckedSolution, Size } from './result.js';

/** All that a process needs to make a problem, as JSON. Equal sizes mean equal problems. */
export interface Recipe {
  readonly size: Size;
  /** Those that it is fitted to. */
  readonly limits: readonly Limits[];
  readonly scenario?: LoadedScenario;
  /** With it, maps are judged by their error over the noise; without, by their residual. */
  readonly standard?: Standard;
}

export interface Problem {
  readonly observation: Observation;
  readonly priorRms?: number;
  readonly skies: readonly Float64Array[];
  readonly tods: readonly Float64Array[];
  /** A hash of what decides the data. */
  readonly digest: string;
  /** A judge is large, so ask for it once peak memory has been read. */
  readonly judged: <T>(work: (judge: Judge) => Promise<T>) => Promise<T>;
}

export interface Accuracy extends Pick<CheckedSolution, 'residual' | 'error' | 'wronglyMasked'> {
  /** Whether the error over the noise is small enough. Absent where the residual decides. */
  readonly right?: boolean;
}

/** Each gives the worst over the right sides. */
export interface Judge {
  /** Masked cells are NaN. */
  readonly maps: (maps: readonly Float64Array[]) => Promise<Accuracy>;
  /** The relative error of `A^T A s` for the skies, or if `weighted`, of `A^T N^-1 A s`. */
  readonly products: (products: readonly Float64Array[], weighted: boolean) => Promise<number>;
}

/** With 0 in the masked cells. */
export function unmasked(maps: Float64Array): Float64Array {
  return maps.map((value) => (Number.isNaN(value) ? 0 : value));
}
