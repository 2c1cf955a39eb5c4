// The paper's Section II C, turned round: an isotropic scan's `M^-1` is one small matrix for each degree l.
import type { BinMatrix } from '../mapmaking/colors.js';
import type { Work } from '../pacing.js';
import { combine, range, sum, typicalValue } from '../vectors.js';
import { storeInverse } from './block-inverse.js';
import { blockProducts, blocksOf } from './block-preconditioner.js';
import { isotropicModel } from './isotropic-model.js';
import type { Plan } from './preconditioner.js';
import { paddedColumns, productList, type Product, type Rows } from './products.js';
import type { FastSystem } from './system.js';
import { harmonicTransform, highestDegree, transformBytes } from './transform.js';

/** Added to each block of the model, as a fraction of its mean diagonal entry, so that null colors stay small. */
const FLOOR = 1e-4;
/** A pixel is thinly covered if its diagonal of `M^-1` is under this fraction of the typical one. */
const THIN = 0.3;
/** Thin pixels share their few samples, so the full inverses of their blocks would together overshoot. */
const THIN_WEIGHT = 0.15;

/**
 * `B + Y (K - B) Y^T + R`. `K` inverts the model at each low degree, and `B` its mean over the rest. Where the scan thins
 * out the model is too large, so there `R` adds the inverse of each pixel's own block.
 */
export function* harmonicPreconditioner(system: FastSystem, ridge: number): Work<Plan> {
  const { workspace, observation, cells } = system;
  const { nside } = observation;
  const { bins, pixels } = cells.dimensions;
  const columns = paddedColumns(bins);
  const step = 8 * columns;
  const list = (products: readonly Product[]): (() => void) => productList(workspace, columns, products);

  const coverage = system.coverage();
  const typical = typicalValue(coverage);
  const thin = thinSlots(system);

  // The model spreads the samples over the whole sphere. On part of it they are that much denser.
  const density = (typical * pixels) / (sum(coverage) || 1);
  const { degrees, beyond } = isotropicModel(observation, highestDegree(nside));
  const diagonal = (density * sum(beyond.map((row, f) => row[f]))) / bins || 1;
  const inverse = (block: BinMatrix, floor: number): Rows =>
    storeInverse(workspace, bins, (f, g) => density * block[f][g], ridge + floor * diagonal);
  // At l = 0 all colors but one are null on the full sky, and nothing is gained by amplifying them.
  const K = degrees.map((block, l) => inverse(block, l === 0 ? 1 : FLOOR));
  const B = inverse(beyond, FLOOR);
  const entries = ({ at }: Rows): Float64Array => workspace.doubles(at, bins * columns);
  for (const own of K) combine(entries(own), 1, entries(B), -1);

  const [input, output] = range(2).map(() => workspace.allocate(pixels * step));
  const Y = yield* harmonicTransform(workspace, nside, columns, { input, output });
  const ends = { input, output, rowOfSlot: cells.pixelOfSlot };
  const part = (maps: number, i: number): Rows => ({ at: maps + i * nside * step, step });
  const onPixels = range(pixels / nside).map((i) => ({ rows: nside, a: part(input, i), b: B, c: part(output, i) }));
  const onDegrees = K.map((b, l) => {
    const { rows, before, after } = Y.degree(l);
    return { rows, a: before, b, c: after };
  });
  const steps = [
    ...Y.analysis,
    list([...onPixels, ...onDegrees].map((product) => ({ ...product, inner: bins }))),
    ...Y.synthesis,
  ];
  const ownBlocks =
    thin.length > 0 ? yield* blockProducts(system, yield* blocksOf(system, ridge), thin, ends, THIN_WEIGHT) : [];
  steps.push(list(ownBlocks.map((product) => ({ ...product, addend: product.c.at }))));
  return { ...ends, rows: pixels, steps };
}

/** The slots where the scan thins out. */
export function thinSlots(system: FastSystem): number[] {
  const coverage = system.coverage();
  const least = THIN * typicalValue(coverage);
  return range(coverage.length).filter((slot) => coverage[slot] < least);
}

/** The tables of the transform, and the arrays that it works on. */
export function harmonicBytes({ observation: { nside }, cells }: FastSystem): number {
  const columns = paddedColumns(cells.dimensions.bins);
  return transformBytes(nside, columns) + 16 * columns * cells.dimensions.pixels;
}
