// Block Jacobi: in each pixel, the inverse of that pixel's own block of `M^-1`.
import { peakCount } from '../instrument/beam.js';
import { beamsOf } from '../instrument/observation.js';
import type { Work } from '../pacing.js';
import { summed, wholeOf } from '../ranks.js';
import { range, sum, typicalValue } from '../vectors.js';
import { storeInverse, storePseudoInverse } from './block-inverse.js';
import { addToBlocks, correctionTerms } from './pixel-terms.js';
import { inParts } from './pointing.js';
import type { Plan } from './preconditioner.js';
import { paddedColumns, productList, type Product } from './products.js';
import type { FastSystem } from './system.js';

/** Added to each block, as a fraction of a typical diagonal entry, so that what is barely seen is not amplified. */
const BLOCK_FLOOR = 1e-7;

/** Each slot's block of `M^-1`, and what is added to its diagonal. */
export interface Blocks {
  /** For `j <= i`. */
  readonly entry: (slot: number, i: number, j: number) => number;
  readonly ridge: number;
  /** It includes the ridge. */
  readonly floor: number;
}

export function* blocksOf(system: FastSystem, ridge: number): Work<Blocks> {
  const { slots, order } = system.cells;
  const triangles = yield* pixelBlocks(system);
  addToBlocks(
    system.cells,
    [...system.outside, ...correctionTerms(system.observation, system.layout.correction, system.cells)],
    triangles,
  );
  const entry: Blocks['entry'] = (slot, i, j) => triangles[(slot * order * (order + 1) + i * (i + 1)) / 2 + j];
  const typical = typicalValue(range(slots).map((slot) => sum(range(order).map((i) => entry(slot, i, i))) / order));
  return { entry, ridge, floor: ridge + BLOCK_FLOOR * typical };
}

export function dampedBlocks({ entry, ridge }: Blocks, damping: Float64Array): Blocks {
  // A slot that only flagged samples touch has no block at all, and any will do.
  return { entry: (slot, i, j) => entry(slot, i, j) + (i === j ? damping[slot] || 1 : 0), ridge, floor: ridge };
}

/** `slotOfRow` lists every slot. */
export function* blockPreconditioner(system: FastSystem, blocks: Blocks, slotOfRow: readonly number[]): Work<Plan> {
  const { workspace, cells } = system;
  const { slots, order } = cells;
  const columns = paddedColumns(order);
  const [input, output] = range(2).map(() => workspace.allocate(8 * slots * columns));
  const rowOfSlot = new Uint32Array(slots);
  slotOfRow.forEach((slot, row) => (rowOfSlot[slot] = row));
  const products = yield* blockProducts(system, blocks, slotOfRow, { input, output, rowOfSlot }, 1);
  return { input, output, rows: slots, rowOfSlot, steps: [productList(workspace, columns, products)] };
}

/** With one peak no row joins two cells. The blocks are then the matrix itself, for white noise, and need no floor. */
export function blocksAreExact({ cells, observation, layout }: FastSystem): boolean {
  return (
    cells.dimensions.bins === 1 &&
    !layout.correction &&
    wholeOf(observation).beams.every((beam) => peakCount(beam) === 1)
  );
}

/** For each of `slots`, the product that sets its row of the output, with its block's inverse times `weight`. */
export function* blockProducts(
  system: FastSystem,
  { entry, ridge, floor }: Blocks,
  slots: readonly number[],
  { input, output, rowOfSlot }: Pick<Plan, 'input' | 'output' | 'rowOfSlot'>,
  weight: number,
): Work<Product[]> {
  const { order } = system.cells;
  const step = 8 * paddedColumns(order);
  const exact = blocksAreExact(system);
  const products = [];
  for (const slot of slots) {
    const [a, c] = [input, output].map((at) => ({ at: at + rowOfSlot[slot] * step, step }));
    const block = (i: number, j: number): number => entry(slot, i, j) / weight;
    const b = exact
      ? storePseudoInverse(system.workspace, order, block, ridge / weight)
      : storeInverse(system.workspace, order, block, floor / weight);
    products.push({ rows: 1, inner: order, a, b, c });
    yield 'Inverting the pixel blocks';
  }
  return products;
}

/** For each slot, the lower triangle of its diagonal block of `A^T N^-1 A`, for the white part of the noise. */
export function* pixelBlocks({
  workspace,
  cells: { slots, order },
  layout,
  observation,
}: FastSystem): Work<Float64Array> {
  const length = (slots * order * (order + 1)) / 2;
  const threadBytes = 8 * (length + slots) + (16 + 8 * order) * Math.max(...beamsOf(observation).map(peakCount));
  const used = workspace.used;
  const room = workspace.allocate(workspace.threads * threadBytes);
  yield* inParts('Summing the pixel blocks', workspace, layout.detectors, layout.blocks, (detector, first, count) => {
    const { scan, weights, inverseVariance } = detector;
    workspace.run('addBlocks', count, first, scan, weights, inverseVariance, room, threadBytes, 8 * length);
  });
  const total = new Float64Array(length);
  for (let thread = 0; thread < workspace.threads; thread++) {
    const part = workspace.doubles(room + thread * threadBytes, length);
    for (let i = 0; i < length; i++) total[i] += part[i];
  }
  workspace.rewind(used);
  return summed(observation, total);
}

/** The larger of each thread's triangles, which are freed, and the inverses. */
export function blockBytes({ cells: { slots, order }, workspace }: FastSystem): number {
  return 8 * slots * (order + 3) * Math.max((workspace.threads * order) / 2, paddedColumns(order));
}
