// A case made concrete, with its oracles and the allowances that follow from them. properties/README.md derives these.
import fc from 'fast-check';
import type { DenseSystem } from '../../analytic/dense-system.js';
import { inverseOf, systemOf } from '../../analytic/oracle.js';
import type { PseudoInverse } from '../../analytic/pseudo-inverse.js';
import type { Requests } from '../../engine/implementation.js';
import { beamsOf, type Observation } from '../../engine/instrument/observation.js';
import { randomStream } from '../../engine/random.js';
import { add, dot, norm, scale } from '../../engine/vectors.js';
import { distance, type Measurement } from '../measurement.js';
import type { Subject } from '../subject.js';
import { runSpread } from './extensions.js';
import { filled } from './masks.js';
import { observationOf, POLE_MARGIN, shareMagnification, type ScanCase } from './scans.js';

export interface Problem {
  readonly observation: Observation;
  readonly dense: DenseSystem;
  /** Random arrays, each fixed by its label. The signal is about as large as the noise. */
  readonly signal: (label?: string) => Float64Array;
  readonly noise: (label?: string) => Float64Array;
  /** `A s + n`. Flagged samples hold values too, which must have no effect. */
  readonly data: (label?: string) => Float64Array;
  /** The relative error of one product with `A` or its transpose. */
  readonly rounding: number;
  /** The rounding of `A s`, and of `A^T d`. */
  readonly forwardAllowance: (signal: Float64Array) => number;
  readonly adjointAllowance: (data: Float64Array) => number;
}

type Changes = Partial<Pick<Requests['solve'], 'observation' | 'priorRms'>>;

export interface SolvableProblem extends Problem {
  readonly inverse: PseudoInverse;
  /** The subject's maps for these data, with any masked pixels filled in. `changes` alter the request. */
  readonly solve: (tod: Float64Array, changes?: Changes) => Promise<Float64Array>;
  readonly filter: (signal: Float64Array, changes?: Pick<Changes, 'observation'>) => Promise<Float64Array>;
  /** The residual that the stopping rule and rounding allow, for a right side and the size of its solution. */
  readonly allowedResidual: (b: Float64Array, solutionNorm: number) => number;
  readonly residualAllowance: (tod: Float64Array) => number;
  /** What that leaves open in the maps: the residual over the smallest eigenvalue. */
  readonly mapAllowance: (tod: Float64Array) => number;
  readonly filterAllowance: (signal: Float64Array) => number;
  /** The distance between maps outside the null space, where every right solver agrees. */
  readonly seenDistance: (what: string, actual: Float64Array, expected: Float64Array, allowance: number) => Measurement;
}

export function problemOf(subject: Subject, example: ScanCase, observation = observationOf(example)): Problem {
  const dense = systemOf(observation);
  const normals = (length: number, ...labels: string[]): Float64Array =>
    randomStream(example.seed, ...labels).normals(length);
  const signal = (label = ''): Float64Array => scale(normals(dense.columns, 'signal', label), example.sigma);
  const noise = (label = ''): Float64Array => dense.unwhiten(normals(dense.rows, 'noise', label));
  // No sum is longer than a row of A or one of its columns.
  const terms = Math.max(...dense.entries.map((row) => row.length)) + dense.rows;
  const ofAngles = observation.polarizationAngles
    ? subject.rounding(terms) / POLE_MARGIN + axisRounding(subject, observation)
    : 0;
  const rounding = Math.max(ofAngles, subject.rounding(terms) * shareMagnification(observation));
  return {
    observation,
    dense,
    signal,
    noise,
    data: (label) => add(dense.forward(signal(label)), noise(label)),
    rounding,
    forwardAllowance: (s) => rounding * norm(dense.forwardBound(s)),
    adjointAllowance: (d) => rounding * norm(dense.adjointBound(d)),
  };
}

/**
 * Some codes measure a peak's polarization from its own meridian about the axis, whose direction they normalize by
 * `sqrt(1 - z^2)`. At an angle `rho` from the axis, one rounding of `z` is `epsilon / sin(rho)^2` of that length, and
 * the factors of Q and U hold its square.
 */
function axisRounding({ epsilon }: Subject, observation: Observation): number {
  const offsets = beamsOf(observation).flatMap((beam) => beam.flat().map(({ x, y }) => Math.hypot(x, y)));
  return Math.max(0, ...offsets.map((rho) => (rho === 0 ? 0 : (2 * epsilon) / Math.sin(rho) ** 2)));
}

/** The subject's maps of a small case, with any masked pixels filled in. */
export async function wholeMaps(subject: Subject, request: Requests['solve']): Promise<Float64Array> {
  const { observation, tod, priorRms = Infinity } = request;
  const { maps } = await subject.solve(request);
  if (!subject.domain.masksPixels) return maps;
  return filled(observation, maps, systemOf(observation).project(tod), priorRms ** -2);
}

/** Turns the case down if it is too ill-conditioned for the subject's precision to say anything about the maps. */
export function solvableProblemOf(subject: Subject, example: ScanCase, given?: Observation): SolvableProblem {
  const problem = problemOf(subject, example, given);
  const { observation, dense, rounding } = problem;
  const { stop } = subject;
  const weigh = (data: Float64Array): Float64Array =>
    data.map((value, t) => (value * (observation.noise.weights?.[t] ?? 1)) / observation.noise.sigma ** 2);
  // The largest row sum of |A|^T N^-1 |A|, which bounds the norm of M^-1 even before peaks of opposite sign cancel.
  const matrixBound = Math.max(
    ...dense.adjointBound(weigh(dense.forwardBound(new Float64Array(dense.columns).fill(1)))),
  );
  const inverse = inverseOf(observation);
  fc.pre(inverse.largest > 1e-3 * matrixBound && inverse.largest <= subject.maxCondition * inverse.smallest);

  const ofOffsets = stop.tolerance * runSpread(observation) * Math.sqrt(matrixBound);
  const allowedResidual = (b: Float64Array, size: number, whitened = Math.sqrt(matrixBound) * size): number =>
    stop.tolerance * norm(b) + ofOffsets * whitened + rounding * matrixBound * size;
  const residualAllowance = (tod: Float64Array): number =>
    allowedResidual(dense.project(tod), norm(inverse.solve(tod)), Math.sqrt(dot(tod, weigh(tod)))) +
    problem.adjointAllowance(weigh(tod));
  return {
    ...problem,
    inverse,
    solve: (tod, changes) => wholeMaps(subject, { observation, tod, stop, ...changes }),
    async filter(signal, changes) {
      const request = { observation, signal, stop, ...changes };
      const maps = await subject.filter(request);
      if (!subject.domain.masksPixels) return maps;
      return filled(request.observation, maps, systemOf(request.observation).precision(signal));
    },
    allowedResidual,
    residualAllowance,
    mapAllowance: (tod) => residualAllowance(tod) / inverse.smallest,
    filterAllowance: (signal) => allowedResidual(dense.precision(signal), 2 * norm(signal)) / inverse.smallest,
    seenDistance: (what, actual, expected, allowance) =>
      distance(what, inverse.filter(actual), inverse.filter(expected), allowance),
  };
}
