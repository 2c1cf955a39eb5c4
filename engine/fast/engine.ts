import { InputError, requireLength } from '../errors.js';
import { peakCount } from '../instrument/beam.js';
import { withMixingInBeams } from '../instrument/mixing.js';
import { beamsOf, dimensionsOf, type Observation } from '../instrument/observation.js';
import { availableCores } from '../machine.js';
import type { Solution } from '../mapmaking/conjugate-gradients.js';
import type { Engine, Mapmaker, SolveOptions } from '../mapmaking/mapmaker.js';
import { asSide, solveAll, type LinearSystem, type Side } from '../mapmaking/solver.js';
import { requireMemory } from '../memory.js';
import { paced } from '../pacing.js';
import { add, chunks, norm, subtract, sum } from '../vectors.js';
import { Cells } from './cells.js';
import {
  choosePreconditioner,
  PRECONDITIONERS,
  preconditionersOf,
  type Choice,
  type PreconditionerName,
} from './preconditioner.js';
import { FastSystem } from './system.js';
import { Workspace } from './workspace.js';

export interface FastOptions {
  /** From 1 to 256. Default: one for a small observation, and otherwise one for each core, up to 16. */
  readonly threads?: number;
  /** Bytes of pixel numbers to keep. The rest are computed again in each pass. Default 2e9. */
  readonly memoryBudget?: number;
  /** Default `auto`. Only `none` gives the minimum-norm maps whatever the null space. */
  readonly preconditioner?: PreconditionerName;
  /** Told which way a solve takes, so that a test can see what it has reached. */
  readonly onPath?: (path: { threads: number; streamed: boolean; preconditioner: Choice }) => void;
}

const MAX_THREADS = 256;
const MAX_DEFAULT_THREADS = 16;
/** Entries of `A` that make one more thread worth waking. */
const ENTRIES_PER_THREAD = 1e6;
const DEFAULT_MEMORY_BUDGET = 2e9;

/** SIMD kernels on several threads, many right sides in each pass, and preconditioned conjugate gradients. */
export function fastEngine(options: FastOptions = {}): Engine {
  checkOptions(options);
  const { threads, memoryBudget = DEFAULT_MEMORY_BUDGET, preconditioner = 'auto' } = options;
  return {
    name: 'fast',
    minimumNorm: preconditioner === 'none',
    async prepare(given, monitor) {
      const observation = withMixingInBeams(given);
      const { rows, columns } = dimensionsOf(observation);
      requireMemory(
        'The fast engine',
        8 * (10 * rows + 4 * columns),
        'Use fewer samples or bins, a lower nside, or more ranks with --mpi.',
      );
      const workspace = await Workspace.open(threads ?? defaultThreads(observation));
      try {
        return fastMapmaker(await paced(FastSystem.of(workspace, observation, memoryBudget), monitor), options);
      } catch (error) {
        await workspace.close();
        throw error;
      }
    },
  };
}

function checkOptions({ threads = 1, memoryBudget = 0, preconditioner = 'auto' }: FastOptions): void {
  if (!Number.isInteger(threads) || threads < 1 || threads > MAX_THREADS) {
    throw new InputError(`threads is ${threads}, but must be a whole number from 1 to ${MAX_THREADS}.`);
  }
  if (!(memoryBudget >= 0)) throw new InputError(`memoryBudget is ${memoryBudget}, but must be 0 or more bytes.`);
  if (!PRECONDITIONERS.includes(preconditioner)) {
    throw new InputError(`preconditioner is "${preconditioner}", but must be one of ${PRECONDITIONERS.join(', ')}.`);
  }
}

function defaultThreads(observation: Observation): number {
  const entries = dimensionsOf(observation).samples * sum(beamsOf(observation).map(peakCount));
  return Math.max(1, Math.min(availableCores(), MAX_DEFAULT_THREADS, Math.floor(entries / ENTRIES_PER_THREAD)));
}

function fastMapmaker(system: FastSystem, { preconditioner = 'auto', onPath }: FastOptions): Mapmaker {
  const { cells, workspace, maxWidth } = system;
  const { rows, columns } = cells.dimensions;
  const used = workspace.used;
  let built: { ridge: number; of: ReturnType<typeof preconditionersOf> } | undefined;
  let closed = false;

  /** A closed workspace may already serve another observation. */
  const whileOpen = async <T>(compute: () => T | Promise<T>): Promise<T> => {
    if (closed) throw new InputError('This mapmaker is closed. Prepare the observation again.');
    return compute();
  };
  const pack = (signal: Float64Array): Float64Array => {
    requireLength('The signal', signal, columns);
    return cells.pack(signal);
  };
  const adjoint = (data: Float64Array, filter = (same: Float64Array) => same): Float64Array => {
    requireLength('The data', data, rows);
    return cells.unpack(system.adjoint(filter(data)));
  };

  const unpack = (vector: Float64Array): Float64Array => cells.unpack(vector);

  async function solve(given: readonly (Float64Array | Side)[], options: SolveOptions): Promise<Solution[]> {
    const sides = given.map(asSide);
    for (const { b } of sides) requireLength('The signal', b, columns);
    const ridge = (options.priorRms ?? Infinity) ** -2;
    const patient = sides.some(({ ready, damped }) => ready ?? damped);
    const choice = preconditioner === 'auto' ? choosePreconditioner(system, used, options, patient) : preconditioner;
    onPath?.({ threads: workspace.threads, streamed: system.layout.streamed, preconditioner: choice });
    if (built?.ridge !== ridge) {
      workspace.rewind(used);
      built = { ridge, of: preconditionersOf(system, ridge) };
    }
    const { of } = built;
    const linear: LinearSystem = {
      pack,
      unpack,
      width: 2 * maxWidth,
      fewestRough: system.fewestRough,
      matrix(vectors, rough) {
        const products = rough ? system.roughPrecision(vectors) : system.precision(vectors);
        return ridge === 0 ? products : products.map((product, i) => add(product, vectors[i], ridge));
      },
      preconditioners: ({ damped }) => paced(of(choice, damped), options),
    };
    const solutions = await solveAll(linear, sides, options);
    return sides.map(({ b, damped, tolerance = options.tolerance }, i) =>
      damped ? solutions[i] : withUntouched(solutions[i], b, unpack(pack(b)), ridge, tolerance),
    );
  }

  return {
    weighting: system.weighting,
    destriper: system.destriper,
    forward: (signal) => whileOpen(() => system.forward(pack(signal))),
    adjoint: (data) => whileOpen(() => adjoint(data)),
    project: (data) => whileOpen(() => adjoint(data, system.weighting.apply)),
    precision: (signals) =>
      whileOpen(() =>
        chunks(signals, 2 * maxWidth).flatMap((batch) =>
          system.precision(batch.map(pack)).map((product) => cells.unpack(product)),
        ),
      ),
    solve: (rightSides, options) => whileOpen(() => solve(rightSides, options)),
    tally: (of) =>
      whileOpen(() => new Cells({ ...cells.dimensions, stokes: 1 }, cells.pixelOfSlot).unpack(system.tally(of))),
    async close() {
      if (closed) return;
      closed = true;
      await workspace.close();
    },
  };
}

/** Accounts for any part of `b` in pixels that no peak touches: a prior solves for it, and otherwise nothing can. */
function withUntouched(
  solution: Solution,
  b: Float64Array,
  touched: Float64Array,
  ridge: number,
  tolerance: number,
): Solution {
  const rest = subtract(b, touched);
  if (norm(rest) === 0) return solution;
  const residual = Math.hypot(solution.residual * norm(touched), ridge > 0 ? 0 : norm(rest)) / norm(b);
  const maps = ridge > 0 ? add(solution.maps, rest, 1 / ridge) : solution.maps;
  const missed = solution.stopReason === 'converged' && !(residual <= tolerance);
  return { ...solution, maps, residual, stopReason: missed ? 'stagnated' : solution.stopReason };
}
