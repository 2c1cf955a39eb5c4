import { InputError } from '../errors.js';
import { beamsOf } from '../instrument/observation.js';
import { monopoleLeveler } from '../mapmaking/monopoles.js';
import { memoryLimit } from '../memory.js';
import { blockPreconditioner, blockBytes } from './block-preconditioner.js';
import { harmonicBytes, harmonicPreconditioner } from './harmonic-preconditioner.js';
import { separatesColors } from './isotropic-model.js';
import { paddedColumns } from './products.js';
import type { Stage } from './solve.js';
import type { FastSystem } from './system.js';
import { ADDRESS_SPACE } from './workspace.js';

export const PRECONDITIONERS = ['auto', 'none', 'blocks', 'harmonic'] as const;
export type PreconditionerName = (typeof PRECONDITIONERS)[number];

/** A preconditioner as the kernels run it. The steps of each stage take one array of rows to another. */
export interface Plan {
  readonly input: number;
  readonly output: number;
  readonly rows: number;
  readonly rowOfSlot: Uint32Array;
  /** A stage without steps leaves the residual as it is. */
  readonly stages: readonly (Omit<Stage, 'precondition'> & { readonly steps: readonly (() => void)[] })[];
}

/** Below this many unknowns plain conjugate gradients is quick enough, and its answer is exactly minimum-norm. */
const SMALL = 4000;
/** On less of the sky than this, transforms of the whole sphere cost more than they gain. */
const MIN_SKY_FRACTION = 0.25;

/** The stages of a preconditioner for `M^-1 + ridge`, if any. It never adds to the known part of the null space. */
export function buildPreconditioner(system: FastSystem, name: PreconditionerName, ridge: number): Stage[] {
  const chosen = name === 'auto' ? choose(system, ridge) : name;
  if (chosen === 'none' || system.cells.length === 0) return [];
  const { workspace, cells } = system;
  const { slots, order } = cells;
  if (chosen === 'harmonic' && cells.dimensions.stokes > 1) {
    throw new InputError('preconditioner is "harmonic", which is for intensity only. With polarization use "blocks".');
  }
  const removeNullSpace = nullSpaceRemover(system);
  const plan = (chosen === 'harmonic' ? harmonicPreconditioner : blockPreconditioner)(system, ridge);
  const columns = paddedColumns(order);
  const [input, output] = [plan.input, plan.output].map((at) => workspace.doubles(at, plan.rows * columns));
  const { rowOfSlot } = plan;
  const z = new Float64Array(cells.length);
  const precondition = (steps: readonly (() => void)[], residual: Float64Array): Float64Array => {
    z.set(residual);
    removeNullSpace(z);
    if (steps.length === 0) return z;
    for (let slot = 0; slot < slots; slot++) {
      for (let i = 0, row = rowOfSlot[slot] * columns; i < order; i++) input[row + i] = z[slot * order + i];
    }
    for (const step of steps) step();
    for (let slot = 0; slot < slots; slot++) {
      for (let i = 0, row = rowOfSlot[slot] * columns; i < order; i++) z[slot * order + i] = output[row + i];
    }
    removeNullSpace(z);
    return z;
  };
  return plan.stages.map(({ steps, ...stage }) => ({
    ...stage,
    precondition: (residual) => precondition(steps, residual),
  }));
}

/** The orthogonal projection, in place, that removes what is null for any scan: cells that nothing sees, and monopoles that cancel. */
function nullSpaceRemover(system: FastSystem): (vector: Float64Array) => void {
  const { bins, stokes } = system.cells.dimensions;
  const hits = system.hits();
  const unseen = Uint32Array.from(hits.keys()).filter((cell) => hits[cell] === 0);
  const level = monopoleLeveler(beamsOf(system.observation), hits, { bin: 1, pixel: bins, value: stokes });
  return (vector) => {
    level(vector);
    for (const cell of unseen) vector.fill(0, cell * stokes, (cell + 1) * stokes);
  };
}

function choose(system: FastSystem, ridge: number): Exclude<PreconditionerName, 'auto'> {
  const { cells, workspace, observation } = system;
  const { rows, stokes, pixels } = cells.dimensions;
  if (cells.length < SMALL) return 'none';
  // Fewer data than unknowns leave a large null space that only the plain iteration stays out of.
  const unflagged = observation.noise.weights?.reduce((count, weight) => count + Number(weight !== 0), 0) ?? rows;
  if (unflagged < stokes * system.hits().reduce((count, hits) => count + Number(hits > 0), 0)) return 'none';
  if (ridge === 0 && !separatesColors(observation)) return 'none';
  const room = Math.min(ADDRESS_SPACE, memoryLimit()) - workspace.used - blockBytes(system);
  if (stokes === 1 && cells.slots >= MIN_SKY_FRACTION * pixels && harmonicBytes(system) < room) return 'harmonic';
  return room > 0 ? 'blocks' : 'none';
}
