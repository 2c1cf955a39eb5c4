import type { Tally } from '../instrument/beam.js';
import type { Observation } from '../instrument/observation.js';
import type { Monitor } from '../pacing.js';
import type { Solution } from './conjugate-gradients.js';
import type { Destriper } from './destriping.js';
import type { Operator } from './operator.js';
import type { Side, SolverOptions } from './solver.js';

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
  /** `N^-1`, with any baselines taken out. */
  readonly weighting: Operator;
  readonly destriper?: Destriper;
  /** `A s`. */
  readonly forward: (signal: Float64Array) => Promise<Float64Array>;
  /** `A^T d`. */
  readonly adjoint: (data: Float64Array) => Promise<Float64Array>;
  /** `A^T N^-1 d`. */
  readonly project: (data: Float64Array) => Promise<Float64Array>;
  /** `M^-1 s = A^T N^-1 A s`, for each signal. Outside maps add to `M^-1`. */
  readonly precision: (signals: readonly Float64Array[]) => Promise<Float64Array[]>;
  /** Solves `M^-1 s = b` for each `b`, which must be orthogonal to the null space. */
  readonly solve: (rightSides: readonly (Float64Array | Side)[], options: SolveOptions) => Promise<Solution[]>;
  /** For each bin and pixel, `(Nf, Np)`, a sum over the peaks of unflagged samples that fell there. */
  readonly tally: (of: Tally) => Promise<Float64Array>;
  /** Frees threads and memory. */
  readonly close: () => Promise<void>;
}

export interface SolveOptions extends SolverOptions {
  /** Makes the solve a Wiener filter, `(M^-1 + 1 / priorRms^2) s = b`, for a white signal with this rms in each bin. */
  readonly priorRms?: number;
  /** Asks for the maps of least norm, however slow that is. */
  readonly minimumNorm?: boolean;
}

/** A way to go on with work that was killed. */
export interface Checkpoint {
  /** A copy of what `save` was last given, for the same work. */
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
