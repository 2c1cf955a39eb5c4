import { DAMPING } from '../constants.js';
import { InputError } from '../errors.js';
import type { Preconditioner } from '../mapmaking/conjugate-gradients.js';
import type { SolveOptions } from '../mapmaking/mapmaker.js';
import { measuredMonopoles, monopoleLeveler } from '../mapmaking/monopoles.js';
import type { Damped } from '../mapmaking/solver.js';
import type { Work } from '../pacing.js';
import { total } from '../ranks.js';
import { range, sum, typicalValue } from '../vectors.js';
import {
  blockBytes,
  blockPreconditioner,
  blocksAreExact,
  blocksOf,
  dampedBlocks,
  type Blocks,
} from './block-preconditioner.js';
import { blocksWithCoarseSpace, coarseBytes, coarseSpace, type CoarseSpace } from './coarse-space.js';
import { grayStart } from './gray-start.js';
import { harmonicBytes, harmonicPreconditioner, thinSlots } from './harmonic-preconditioner.js';
import { separatesColors } from './isotropic-model.js';
import { paddedColumns } from './products.js';
import type { FastSystem } from './system.js';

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
}

/** Below this many unknowns the plain iteration meets a tolerance quickly enough, and is exactly minimum-norm. */
const SMALL = 4000;
/** A scan is partial if more than this fraction of the sphere is thinly covered or unseen. */
const PARTIAL = 0.05;

/** `kept` is the part of the workspace that is no preconditioner's. A `patient` solve goes on until its maps have settled. */
export function choosePreconditioner(
  system: FastSystem,
  kept: number,
  { priorRms, minimumNorm }: SolveOptions,
  patient: boolean,
): Choice {
  const { cells, observation } = system;
  const { rows, stokes } = cells.dimensions;
  if (cells.length < SMALL && !patient) return 'none';
  const { baselines, outside } = observation;
  const isPapers = !baselines && !outside?.length && !system.layout.correction;
  if (minimumNorm && (stokes > 1 || isPartial(system) || !isPapers)) return 'none';
  // With one peak the blocks are the matrix itself, and keep the minimum norm. Outside maps hold the smooth modes.
  const fits = (bytes: number): boolean => system.fits(bytes, kept);
  if ((blocksAreExact(system) || outside?.length) && fits(blockBytes(system))) return 'blocks';
  // Fewer data than unknowns leave a large null space that only the plain iteration stays out of.
  const unflagged = observation.noise.weights?.reduce((count, weight) => count + Number(weight !== 0), 0) ?? rows;
  const coverage = system.coverage();
  const coveredPixels = isPartial(system) ? sum(coverage) / typicalValue(coverage) : cells.slots;
  if (total(observation, unflagged) < cells.order * coveredPixels) return 'none';
  if (priorRms === undefined && !separatesColors(observation)) return 'none';
  if (stokes === 1 && !isPartial(system) && fits(blockBytes(system) + harmonicBytes(system))) return 'harmonic';
  return fits(blockBytes(system) + coarseBytes(system)) ? 'blocks' : 'none';
}

/**
 * Preconditioners of `M^-1 + ridge`, one for each of the first iterations. Each is built once, when it is first asked
 * for. A plain one does not add to the known part of the null space.
 */
export function preconditionersOf(
  system: FastSystem,
  ridge: number,
): (choice: Choice, damped?: Damped) => Work<Preconditioner[]> {
  const { cells } = system;
  const built = new Map<string, Preconditioner[]>();
  let [blocks, coarse, harmonic] = [] as [Blocks?, CoarseSpace?, Preconditioner?];

  function* planOf(damping: Float64Array | undefined, smooth: boolean): Work<Plan> {
    blocks ??= yield* blocksOf(system, ridge);
    const own = damping ? dampedBlocks(blocks, damping) : blocks;
    if (smooth) coarse ??= yield* coarseSpace(system);
    if (smooth && coarse) return yield* blocksWithCoarseSpace(system, own, coarse, damping);
    return yield* blockPreconditioner(system, own, range(cells.slots));
  }

  function* build(choice: Choice, damped?: Damped): Work<Preconditioner[]> {
    // Smooth modes are not weak where the cells around them are held, or where outside maps see them.
    const smooth = !damped?.free && system.outside.length === 0;
    const isHarmonic = choice === 'harmonic' && smooth;
    if (isHarmonic && cells.dimensions.stokes > 1)
      throw new InputError(
        'preconditioner is "harmonic", which is for intensity only. With polarization use "blocks".',
      );
    const fits = isHarmonic || system.fits(blockBytes(system) + coarseBytes(system));
    // A damped matrix has no null space to stay out of, so it takes the blocks whatever the plain one does.
    if (cells.length === 0 || (damped ? !fits : choice === 'none')) return [];
    const damping = damped && Float64Array.from(cells.pixelOfSlot, (pixel) => DAMPING * damped.weight[pixel]);
    const whole = isHarmonic
      ? (harmonic ??= running(system, yield* harmonicPreconditioner(system, ridge)))
      : running(system, yield* planOf(damping, smooth));
    // The matrix's own pseudo-inverse leaves nothing to add or to take out.
    if (!isHarmonic && blocksAreExact(system) && system.isDiagonal) return [whole];
    const inRange = outsideNullSpace(system);
    if (!damping) return [...(isPartial(system) && smooth ? grayStart(system, inRange) : []), inRange(whole)];
    return [isHarmonic ? withNullSpace(system, whole, ridge + sum(damping) / cells.slots) : whole];
  }

  return function* (choice, damped) {
    const key = [choice, !damped, !damped?.free].join();
    const own = built.get(key) ?? (yield* build(choice, damped));
    built.set(key, own);
    return own;
  };
}

function running({ workspace, cells }: FastSystem, plan: Plan): Preconditioner {
  const { slots, order } = cells;
  const [columns, { rowOfSlot }, z] = [paddedColumns(order), plan, new Float64Array(cells.length)];
  return (residual) => {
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
}

function outsideNullSpace(system: FastSystem): (precondition: Preconditioner) => Preconditioner {
  const [removeNullSpace, r] = [nullSpaceRemover(system), new Float64Array(system.cells.length)];
  return (precondition) => (residual) => {
    r.set(residual);
    return removeNullSpace(precondition(removeNullSpace(r)));
  };
}

/** In the null space only the damping and the prior are left of the matrix: `rest` on its diagonal. */
function withNullSpace(system: FastSystem, precondition: Preconditioner, rest: number): Preconditioner {
  const [removeNullSpace, inRange] = [nullSpaceRemover(system), new Float64Array(system.cells.length)];
  return (residual) => {
    inRange.set(residual);
    const z = removeNullSpace(precondition(removeNullSpace(inRange)));
    for (let i = 0; i < z.length; i++) z[i] += (residual[i] - inRange[i]) / rest;
    return z;
  };
}

function isPartial(system: FastSystem): boolean {
  return system.cells.slots - thinSlots(system).length < (1 - PARTIAL) * system.cells.dimensions.pixels;
}

/** Removes, in place, what is null for any scan: cells that nothing sees, and monopoles that cancel. */
function nullSpaceRemover(system: FastSystem): (vector: Float64Array) => Float64Array {
  const { bins, stokes } = system.cells.dimensions;
  const hits = system.reached();
  const unseen = Uint32Array.from(hits.keys()).filter((cell) => hits[cell] === 0);
  const level = monopoleLeveler(bins, measuredMonopoles(system.observation), hits, {
    bin: 1,
    pixel: bins,
    value: stokes,
  });
  return (vector) => {
    level(vector);
    for (const cell of unseen) for (let s = 0; s < stokes; s++) vector[cell * stokes + s] = 0;
    return vector;
  };
}
