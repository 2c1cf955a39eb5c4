import type { Observation } from '../instrument/observation.js';
import type { Solution, StopRule } from './conjugate-gradients.js';

/** A way to compute: the plain reference, or the tuned engine. */
export interface Engine {
  readonly name: string;
  /** Builds the operators of an observation, or refuses one that is too large with an `InputError`. */
  readonly prepare: (observation: Observation) => Promise<Mapmaker>;
}

/** The operators of one observation. Calls must not overlap. */
export interface Mapmaker {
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

export interface SolveOptions extends StopRule {
  /** Makes the solve a Wiener filter, `(M^-1 + 1 / priorRms^2) s = b`, for a white signal with this rms in each bin. */
  readonly priorRms?: number;
  /** Called after each iteration, with the largest running residual among the right sides being worked on. */
  readonly onIteration?: (iteration: number, residual: number) => void;
  /** Ends the solve after the current iteration. What was reached is returned, as `interrupted`. */
  readonly abort?: AbortSignal;
}

/** Prepares an observation, lends it to `work`, and closes it whatever happens. */
export async function withMapmaker<T>(
  engine: Engine,
  observation: Observation,
  work: (mapmaker: Mapmaker) => Promise<T>,
): Promise<T> {
  const mapmaker = await engine.prepare(observation);
  try {
    return await work(mapmaker);
  } finally {
    await mapmaker.close();
  }
}
