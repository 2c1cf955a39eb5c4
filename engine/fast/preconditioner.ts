import { InputError } from '../errors.js';
import { peakCount } from '../instrument/beam.js';
import { beamsOf } from '../instrument/observation.js';
import type { Preconditioner } from '../mapmaking/conjugate-gradients.js';
import type { SolveOptions } from '../mapmaking/mapmaker.js';
import { monopoleLeveler } from '../mapmaking/monopoles.js';
import { memoryLimit } from '../memory.js';
import type { Work } from '../pacing.js';
import { sum, typicalValue } from '../vectors.js';
import { blockBytes } from './block-preconditioner.js';
import { blocksWithCoarseSpace, coarseBytes } from './coarse-space.js';
import { grayStart } from './gray-start.js';
import { harmonicBytes, harmonicPreconditioner, thinSlots } from './harmonic-preconditioner.js';
import { separatesColors } from './isotropic-model.js';
import { paddedColumns } from './products.js';
import type { FastSystem } from './system.js';
import { ADDRESS_SPACE } from './workspace.js';

export const PRECONDITIONERS = ['auto', 'none', 'blocks', 'harmonic'] as const;
export type PreconditionerName = (typeof PRECONDITIONERS)[number];
export type Choice = Exclude<PreconditionerName, 'auto'>;

/** A preconditioner as the kernels run it. Its steps take one array of rows to another. */
export interface Plan {
  readonly input: number;
  readonly output: number;
  readonly rows: number;
  readonly rowOfSlot: Uint32Array;
  readonly steps: readonly (() => void)[];
  /** Suits the steps to solves that are `thorough`, or again to the others. */
  readonly tune?: (thorough: boolean) => Work<void>;
}

export interface Preconditioners extends Pick<Plan, 'tune'> {
  /** One for each of the first iterations; the last serves all the rest. */
  readonly byIteration: readonly Preconditioner[];
}

/** Below this many unknowns the plain iteration meets a tolerance quickly enough, and is exactly minimum-norm. */
const SMALL = 4000;
/** A scan is partial if more than this fraction of the sphere is thinly covered or unseen. */
const PARTIAL = 0.05;

/** `kept` is the part of the workspace that is not the last preconditioner's. */
export function choosePreconditioner(
  system: FastSystem,
  kept: number,
  { priorRms, watcher, minimumNorm }: SolveOptions,
): Choice {
  const { cells, observation } = system;
  const { rows, stokes } = cells.dimensions;
  if (cells.length < SMALL && !watcher) return 'none';
  if (minimumNorm && (stokes > 1 || isPartial(system))) return 'none';
  // With one peak the blocks are the matrix itself, and keep the minimum norm.
  const fits = (bytes: number): boolean => bytes < Math.min(ADDRESS_SPACE, memoryLimit()) - kept;
  if (cells.order === stokes && beamsOf(observation).every((beam) => peakCount(beam) === 1) && fits(blockBytes(system)))
    return 'blocks';
  // Fewer data than unknowns leave a large null space that only the plain iteration stays out of.
  const unflagged = observation.noise.weights?.reduce((count, weight) => count + Number(weight !== 0), 0) ?? rows;
  const coverage = system.coverage();
  const coveredPixels = isPartial(system) ? sum(coverage) / typicalValue(coverage) : cells.slots;
  if (unflagged < cells.order * coveredPixels) return 'none';
  if (priorRms === undefined && !separatesColors(observation)) return 'none';
  if (stokes === 1 && !isPartial(system) && fits(blockBytes(system) + harmonicBytes(system))) return 'harmonic';
  return fits(blockBytes(system) + coarseBytes(system)) ? 'blocks' : 'none';
}

/** Preconditioners of `M^-1 + ridge`. None adds to the known part of the null space. */
export function* buildPreconditioners(system: FastSystem, choice: Choice, ridge: number): Work<Preconditioners> {
  const { workspace, cells } = system;
  const { slots, order } = cells;
  if (choice === 'none' || cells.length === 0) return { byIteration: [] };
  if (choice === 'harmonic' && cells.dimensions.stokes > 1) {
    throw new InputError('preconditioner is "harmonic", which is for intensity only. With polarization use "blocks".');
  }
  const removeNullSpace = nullSpaceRemover(system);
  const plan = yield* (choice === 'harmonic' ? harmonicPreconditioner : blocksWithCoarseSpace)(system, ridge);
  const columns = paddedColumns(order);
  const { rowOfSlot } = plan;
  const [r, z] = [new Float64Array(cells.length), new Float64Array(cells.length)];
  const whole: Preconditioner = (residual) => {
    const [input, output] = [plan.input, plan.output].map((at) => workspace.doubles(at, plan.rows * columns));
    for (let slot = 0; slot < slots; slot++) {
      for (let i = 0, row = rowOfSlot[slot] * columns; i < order; i++) input[row + i] = residual[slot * order + i];
    }
    for (const step of plan.steps) step();
    for (let slot = 0; slot < slots; slot++) {
      for (let i = 0, row = rowOfSlot[slot] * columns; i < order; i++) z[slot * order + i] = output[row + i];
    }
    return z;
  };
  const inRange =
    (precondition: Preconditioner): Preconditioner =>
    (residual) => {
      r.set(residual);
      return removeNullSpace(precondition(removeNullSpace(r)));
    };
  return { byIteration: [...(isPartial(system) ? grayStart(system, inRange) : []), inRange(whole)], tune: plan.tune };
}

function isPartial(system: FastSystem): boolean {
  return system.cells.slots - thinSlots(system).length < (1 - PARTIAL) * system.cells.dimensions.pixels;
}

/** Removes, in place, what is null for any scan: cells that nothing sees, and monopoles that cancel. */
function nullSpaceRemover(system: FastSystem): (vector: Float64Array) => Float64Array {
  const { bins, stokes } = system.cells.dimensions;
  const hits = system.hits();
  const unseen = Uint32Array.from(hits.keys()).filter((cell) => hits[cell] === 0);
  const level = monopoleLeveler(beamsOf(system.observation), hits, { bin: 1, pixel: bins, value: stokes });
  return (vector) => {
    level(vector);
    for (const cell of unseen) for (let s = 0; s < stokes; s++) vector[cell * stokes + s] = 0;
    return vector;
  };
}
