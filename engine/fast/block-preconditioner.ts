// Block Jacobi: in each pixel, the inverse of that pixel's own block of `M^-1`.
import { range, sum, typicalValue } from '../vectors.js';
import { storeInverse } from './block-inverse.js';
import type { Plan } from './preconditioner.js';
import { paddedColumns, productList, type Product } from './products.js';
import type { FastSystem } from './system.js';

/** Added to each block, as a fraction of a typical diagonal entry, so that what is barely seen is not amplified. */
export const BLOCK_FLOOR = 1e-7;

export function blockPreconditioner(system: FastSystem, ridge: number): Plan {
  const { workspace, cells } = system;
  const { slots, order } = cells;
  const columns = paddedColumns(order);
  const [input, output] = range(2).map(() => workspace.allocate(8 * slots * columns));
  const rowOfSlot = Uint32Array.from(range(slots));
  const products = blockProducts(system, ridge, range(slots), { input, output, rowOfSlot }, 1)(BLOCK_FLOOR);
  const steps = [productList(workspace, columns, products)];
  return { input, output, rows: slots, rowOfSlot, stages: [{ steps, patience: Infinity }] };
}

/** Given a floor: for each of `slots`, the product that sets its row of the output, with its block's inverse times `weight`. */
export function blockProducts(
  system: FastSystem,
  ridge: number,
  slots: readonly number[],
  { input, output, rowOfSlot }: Pick<Plan, 'input' | 'output' | 'rowOfSlot'>,
  weight: number,
): (floor: number) => Product[] {
  const { order } = system.cells;
  const step = 8 * paddedColumns(order);
  const triangles = system.pixelBlocks();
  const entry = (slot: number, i: number, j: number): number =>
    triangles[(slot * order * (order + 1) + i * (i + 1)) / 2 + j];
  const typical = typicalValue(
    range(system.cells.slots).map((slot) => sum(range(order).map((i) => entry(slot, i, i))) / order),
  );
  return (floor) =>
    slots.map((slot) => ({
      rows: 1,
      inner: order,
      a: { at: input + rowOfSlot[slot] * step, step },
      b: storeInverse(
        system.workspace,
        order,
        (i, j) => entry(slot, i, j) / weight,
        (ridge + floor * typical) / weight,
      ),
      c: { at: output + rowOfSlot[slot] * step, step },
    }));
}

/** The larger of each thread's triangles, which are freed, and the inverses. */
export function blockBytes({ cells: { slots, order }, workspace }: FastSystem): number {
  return 8 * slots * (order + 3) * Math.max((workspace.threads * order) / 2, paddedColumns(order));
}
