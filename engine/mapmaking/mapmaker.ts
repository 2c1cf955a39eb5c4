import type { Observation } from '../instrument/observation.js';
import type { Monitor } from '../pacing.js';
import type { Solution, StopRule } from './conjugate-gradients.js';
import type { Operator } from './operator.js';

/** A way to compute: the plain reference, or the tuned engine. */
export interface Engine {
  readonly name: string;
  /** Whether every solve gives the maps of least norm. Default true. */
  readonly minimumNorm?: boolean;
  /** Builds the operators of an observation, or refuses one that is too large with an `InputError`. */
  readonly prepare: (observation: Observation, monitor?: Monitor) => Promise<Mapmaker>;
}

/** The operators of one observation. Calls must not overlap. */
export interface Mapmaker {
  /** `N^-1`. */
  readonly weighting: Operator;
  /** `A s`. */
  readonly forward: (signal: Float64Array) => Promise<Float64Array>;
  /** `A^T d`. */
  readonly adjoint: (data: Float64Array) => Promise<Float64Array>;
  /** `A^T N^-1 d`. */
  readonly project: (data: Float64Array) => Promise<Float64Array>;
  /** `M^-1 s = A^T N^-1 A s`, for each signal. */
  readonly precision: (signals: readonly Float64Array[]) => Promise<Float64Array[]>;
  /** Solves `M^-1 s = b` for each `b`, which must be orthogonal to the null space. */
  readonly solve: (rightSides: readonly Float64Array[], options: SolveOptions) => Promise<Solution[]>;
  /** For each bin and pixel, `(Nf, Np)`, how many peaks of unflagged samples fell there. */
  readonly hits: () => Promise<Float64Array>;
  /** Frees threads and memory. */
  readonly close: () => Promise<void>;
}

export interface SolveOptions extends StopRule, Monitor {
  /** Makes the solve a Wiener filter, `(M^-1 + 1 / priorRms^2) s = b`, for a white signal with this rms in each bin. */
  readonly priorRms?: number;
  /** Called after each iteration, with the largest running residual among the right sides being worked on. */
  readonly onIteration?: (iteration: number, residual: number) => void;
  /** Asks for the maps of least norm, however slow that is. */
  readonly minimumNorm?: boolean;
  /** Goes after nearly null smooth modes at once. Maps are better without their noise, but an error can hide in them. */
  readonly thorough?: boolean;
  readonly watcher?: Watcher;
  readonly checkpoint?: Checkpoint;
}

/** Has a say in when each right side is done: a solve goes on past its tolerance until its maps have `settled`. */
export interface Watcher {
  /** For each right side, in place of the solve's. */
  readonly tolerances: readonly number[];
  /** Asked after each iteration, and may use the mapmaker's operators. */
  readonly settled: (side: number, iteration: number, step: Step) => Promise<boolean>;
}

/** An iterate, for as long as the watcher's call lasts. */
export interface Step {
  /** What chi-squared has fallen by since the watcher's last call, or since the start. */
  readonly fall: number;
  readonly at: (index: number) => number;
  readonly maps: () => Float64Array;
}

/** A way to go on with a solve that was killed. */
export interface Checkpoint {
  /** A copy of what `save` was last given, for the same observation, right sides and options. */
  readonly saved?: unknown;
  /** Called after each iteration with plain data, which the next one changes. `v8.serialize` can copy it. */
  readonly save: (state: unknown) => void;
}

/** Prepares an observation, lends it to `work`, and closes it whatever happens. */
export async function withMapmaker<T>(
  engine: Engine,
  observation: Observation,
  work: (mapmaker: Mapmaker) => Promise<T>,
  monitor?: Monitor,
): Promise<T> {
  const mapmaker = await engine.prepare(observation, monitor);
  try {
    return await work(mapmaker);
  } finally {
    await mapmaker.close();
  }
}
