// The least-squares problem that maps are judged against.
import { setImmediate } from 'node:timers/promises';
import { separatesColors } from '../../engine/fast/isotropic-model.js';
import { peakCount } from '../../engine/instrument/beam.js';
import { dimensionsOf } from '../../engine/instrument/observation.js';
import type { BinMatrix } from '../../engine/mapmaking/colors.js';
import type { Solution } from '../../engine/mapmaking/conjugate-gradients.js';
import { withMapmaker, type Engine, type Mapmaker, type SolveOptions } from '../../engine/mapmaking/mapmaker.js';
import { add, dot, norm, rootMeanSquare, split, standardDeviation, subtract, sum } from '../../engine/vectors.js';
import { SETTLED_ERROR } from '../../harness/results/result.js';
import type { Data } from '../../harness/scenario/data.js';
import { arithmeticOf } from '../../properties/arithmetic.js';
import { solveSettled, untilRounding, type SettledSolution, type SettleOptions } from '../solve/settle.js';
import type { Yardstick } from './best-fit.js';
import { coverageOf, type Coverage } from './depth.js';
import { judgedCells } from './masks.js';

/** `M^-1 s = b` for some data, with the Wiener filter's prior if there is one. */
export interface NormalEquations {
  readonly b: Float64Array;
  readonly coverage: Coverage;
  /** Unflagged values of the data. */
  readonly rows: number;
  /** How much the data vary, in units of their stated noise. */
  readonly spread: number;
  /** The rounding in our own evaluation of a relative residual. */
  readonly rounding: number;
  readonly apply: (maps: Float64Array) => Promise<Float64Array>;
  /** `chi2 = (d - A s)^T N^-1 (d - A s)`, and `b - M^-1 s`, the direction in which it falls. */
  readonly misfit: (maps: Float64Array) => Promise<{ chiSquared: number; descent: Float64Array }>;
  /** Our own maps, and what draws of the stated noise say. */
  readonly best: (colors: BinMatrix, how: Pick<SettleOptions, 'noiseFree' | 'seed' | 'checkpoint'>) => Promise<Best>;
  /** Solves for another right side until the maps have settled. */
  readonly solve: (rightSide: Float64Array, unit: Unit, how?: Patience) => Promise<Settled>;
}

export interface Best extends Pick<Yardstick, 'draws' | 'modes' | 'constraints' | 'mayRest'> {
  readonly ours: Settled;
  /** The multiple of the stated noise that the maps have settled in; 0 if they are exact. */
  readonly level: number;
}

/** What a solve's error is measured in: each color's noise in the yardstick, times `level`. */
export interface Unit {
  readonly colors: BinMatrix;
  readonly yardstick: Yardstick;
  readonly level: number;
}

type Patience = Pick<SettleOptions, 'enough' | 'thorough' | 'checkpoint'>;

/** Settling ends a solve, and not its residual: on a rim that falls only as nearly null modes fill with noise. */
const TOLERANCE = Infinity;

/** Few data say little of their noise in one draw, and more draws cost them nothing. */
const drawsFor = (rows: number): number => (rows < 3000 ? 7 : 2);

export interface Settled extends Solution {
  readonly settled: boolean;
  /** The error that the solve may have left, in its unit. */
  readonly remaining: number;
}

/** Lends the equations of some data to `work`. */
export function withEquations<T>(
  engine: Engine,
  data: Data,
  options: SolveOptions,
  work: (equations: NormalEquations, mapmaker: Mapmaker) => Promise<T>,
): Promise<T> {
  const lend = async (mapmaker: Mapmaker): Promise<T> => work(await normalEquations(mapmaker, data, options), mapmaker);
  return withMapmaker(engine, data.observation, lend, options);
}

export async function normalEquations(
  mapmaker: Mapmaker,
  data: Data,
  options: SolveOptions,
  coverage?: Coverage,
): Promise<NormalEquations> {
  const { observation, tod } = data;
  const { noise } = observation;
  const { rows, pixels, bins } = dimensionsOf(observation);
  const ridge = (options.priorRms ?? Infinity) ** -2;
  const weigh = mapmaker.weighting.apply;
  const covered = coverage ?? (await coverageOf(mapmaker, observation));
  await setImmediate();
  const b = await mapmaker.project(tod);
  const unflagged = noise.weights?.filter((weight) => weight > 0).length ?? rows;
  const settling = { ...options, seen: judgedCells(covered), seed: 0 };
  return {
    b,
    coverage: covered,
    rows: unflagged,
    spread: spreadOf(data),
    rounding: arithmeticOf('float64').rounding(peakCount(observation.beam) * (1 + rows / (bins * pixels))),
    async apply(maps) {
      const [product] = await mapmaker.precision([maps]);
      return ridge === 0 ? product : add(product, maps, ridge);
    },
    // Subtracting in the data, and not after the projection, keeps a bright sky's rounding out of the null space.
    async misfit(maps) {
      await setImmediate();
      const left = subtract(tod, await mapmaker.forward(maps));
      await setImmediate();
      const weighted = weigh(left);
      return {
        chiSquared: dot(left, weighted) + (ridge && ridge * dot(maps, maps)),
        descent: add(await mapmaker.adjoint(weighted), maps, -ridge),
      };
    },
    async best(colors, how) {
      const mayRest = ridge === 0 && !separatesColors(observation);
      const enough = mayRest ? untilRounding : undefined;
      const all = { ...settling, ...how, colors, tod, draws: drawsFor(rows), enough };
      const { solutions, noise: draws, modes, noiseLevel, fit } = await solveSettled(mapmaker, observation, [b], all);
      const constraints = unflagged - (fit?.degreesOfFreedom ?? 0);
      return {
        ours: settledOf(solutions[0]),
        level: noiseLevel,
        draws,
        modes: Math.max(1, modes),
        constraints,
        mayRest,
      };
    },
    async solve(side, { colors, yardstick: { draws, modes }, level }, how) {
      const all = {
        ...settling,
        tolerance: TOLERANCE,
        ...how,
        colors,
        known: { noise: [...draws], modes },
        noiseLevel: level,
      };
      return settledOf((await solveSettled(mapmaker, observation, [side], all)).solutions[0]);
    },
  };
}

function settledOf(solution: SettledSolution): Settled {
  const { stopReason, error } = solution;
  return { ...solution, settled: stopReason === 'converged' || error <= SETTLED_ERROR, remaining: error };
}

/** `norm(b - M^-1 s) / norm(b)`, from its numerator. */
export function relativeResidual({ b }: NormalEquations, descent: Float64Array): number {
  return norm(descent) === 0 ? 0 : norm(descent) / norm(b);
}

/** Data that vary by less than this share of their level are constant, but for rounding. */
const CONSTANT = 1e-12;

export function variation(deviation: number, rms: number): number {
  return deviation > CONSTANT * rms ? deviation : rms;
}

function spreadOf({ observation, tod }: Data): number {
  const { sigma, weights } = observation.noise;
  const { detectors, samples } = dimensionsOf(observation);
  const used = split(tod, detectors)
    .map((values, k) => (weights ? values.filter((_, t) => weights[k * samples + t] > 0) : values))
    .filter((values) => values.length > 0);
  const [varying, level] = [standardDeviation, rootMeanSquare].map((size) => rootMeanSquare(used.map(size)));
  const meanWeight = weights ? sum(weights) / sum(used.map((values) => values.length)) : 1;
  return (variation(varying, level) * Math.sqrt(meanWeight)) / sigma || 1;
}
