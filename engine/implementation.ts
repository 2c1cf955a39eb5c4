// What stands between the properties and whatever they test. Every array is flat and in row-major order.
import type { Peak } from './instrument/beam.js';
import type { Observation } from './instrument/observation.js';
import type { Pattern } from './instrument/patterns.js';
import type { BinMatrix, ColorBasis } from './mapmaking/colors.js';
import type { StopRule } from './mapmaking/conjugate-gradients.js';
import type { ColorPixel } from './mapmaking/covariance.js';
import type { IsotropicExperiment } from './mapmaking/harmonic-blocks.js';

/** A map-maker: what it declares about itself, and any of the operations. */
export interface Implementation extends Declaration, Partial<Operations> {
  /** Called once, when the run is over. */
  readonly close?: () => void | Promise<void>;
}

export interface Declaration {
  readonly name: string;
  /** The arithmetic that its errors are measured against. */
  readonly precision: Precision;
  /** Whether its maps have no part in the null space. Most preconditioners give that up. */
  readonly minimumNorm: boolean;
  /** Extensions beyond the paper that it handles. It is never sent one that it does not list. */
  readonly capabilities?: readonly Capability[];
  /** The cases that it handles, if not all. It is sent no others. */
  readonly domain?: Domain;
}

/** Each limit that is left out, or false, limits nothing. */
export interface Domain {
  readonly maxBins?: number;
  /** In one bin. */
  readonly maxPeaks?: number;
  readonly maxNside?: number;
  /** Every peak is at `x = y = 0`. */
  readonly onAxis?: boolean;
  /** Every peak has a positive weight. */
  readonly positiveWeights?: boolean;
  /** Every peak has weight 1. */
  readonly unitWeights?: boolean;
  readonly noEmptyBins?: boolean;
  readonly powerOfTwoNside?: boolean;
  /** Every observation has `polarizationAngles`. */
  readonly polarizedOnly?: boolean;
  /** `per-detector`: one positive weight for each detector. `flags`: 0 or 1. `none`: all are 1. Default `any`. */
  readonly sampleWeights?: (typeof SAMPLE_WEIGHTS)[number];
  /** `solve`, `solveMany` and `filter` may give UNSEEN or NaN in pixels that are poorly determined. */
  readonly masksPixels?: boolean;
  /** It only destripes: every observation that it solves has `baselines`. */
  readonly baselinesOnly?: boolean;
  /**
   * `fixed`: one length, and a last run that may be shorter, as in TOAST. `even`: `ceil(Nt / length)` runs, as equal as
   * can be, as in litebird_sim. Default `any`.
   */
  readonly baselineLengths?: BaselineLengths;
}

export const BASELINE_LENGTHS = ['any', 'fixed', 'even'] as const;
export type BaselineLengths = (typeof BASELINE_LENGTHS)[number];

export const SAMPLE_WEIGHTS = ['any', 'per-detector', 'flags', 'none'] as const;

/** An operation throws this to decline one case that no `Domain` rules out. Any error of this name will do. */
export class Unsupported extends Error {
  override readonly name = 'Unsupported';
}

export const PRECISIONS = ['float64', 'float32'] as const;
export type Precision = (typeof PRECISIONS)[number];

/**
 * In order: `Observation.otherBeams`, `Observation.polarizationAngles`, `Noise.correlation`, `priorRms`,
 * `Observation.polarizationEfficiencies`, `Noise.stretches`, and `Observation`'s `baselines`, `interpolation` and `mixing`.
 */
export const CAPABILITIES = [
  'detectors',
  'polarization',
  'correlated-noise',
  'wiener',
  'efficiency',
  'noise-stretches',
  'baselines',
  'bilinear',
  'mixing',
] as const;
export type Capability = (typeof CAPABILITIES)[number];

export interface Requests {
  pixelize: { readonly nside: number; readonly theta: Float64Array; readonly phi: Float64Array };
  patternPeaks: { readonly pattern: Pattern; readonly wavelength: number; readonly nside: number };
  forward: { readonly observation: Observation; readonly signal: Float64Array };
  adjoint: { readonly observation: Observation; readonly tod: Float64Array };
  solve: {
    readonly observation: Observation;
    readonly tod: Float64Array;
    readonly stop: StopRule;
    readonly priorRms?: number;
  };
  solveMany: { readonly observation: Observation; readonly tods: readonly Float64Array[]; readonly stop: StopRule };
  filter: { readonly observation: Observation; readonly signal: Float64Array; readonly stop: StopRule };
  harmonicBlocks: IsotropicExperiment;
  colors: IsotropicExperiment;
  colorMaps: { readonly colors: BinMatrix; readonly signal: Float64Array };
  covarianceRow: ColorPixel & { readonly observation: Observation; readonly stop: StopRule };
}

export interface Replies {
  /** The RING pixel of each direction. */
  pixelize: Float64Array;
  /** The peaks of one bin, in any order. */
  patternPeaks: readonly Peak[];
  /** `A s`. */
  forward: Float64Array;
  /** `A^T d`, without `N^-1`. */
  adjoint: Float64Array;
  /** A solution of `A^T N^-1 A s = A^T N^-1 d`; with `priorRms`, of `(A^T N^-1 A + 1 / priorRms^2) s = A^T N^-1 d`. */
  solve: Estimate;
  /** `solve`, for several data vectors at once. */
  solveMany: readonly Estimate[];
  /** The filtered signal of eq. 2.20. */
  filter: Float64Array;
  /** `C_l` (eq. 2.17) for l from 0 to `lmax`. */
  harmonicBlocks: readonly BinMatrix[];
  /** The eigenvalues and eigenvectors of `sum_l (2l + 1) C_l`. */
  colors: ColorBasis;
  /** `U s`. */
  colorMaps: Float64Array;
  /** One row of `U M U^T`, with `M` the pseudo-inverse of `A^T N^-1 A`. */
  covarianceRow: Float64Array;
}

export interface Estimate {
  readonly maps: Float64Array;
  readonly iterations?: number;
}

export type OperationName = keyof Requests;

export type Operations = {
  readonly [Name in OperationName]: (request: Requests[Name]) => Replies[Name] | Promise<Replies[Name]>;
};

export const OPERATION_NAMES = [
  'pixelize',
  'patternPeaks',
  'forward',
  'adjoint',
  'solve',
  'solveMany',
  'filter',
  'harmonicBlocks',
  'colors',
  'colorMaps',
  'covarianceRow',
] as const satisfies readonly OperationName[];
