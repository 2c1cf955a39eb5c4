// `Z (Z^T M^-1 Z)^-1 Z^T`, with `Z` smooth bumps in each bin. The bins of a smooth sky look nearly alike to the beam, so
// its colors are far weaker than any pixel's block says, and the blocks alone leave them unsolved.
import { peakCount, peakDirection } from '../instrument/beam.js';
import { beamsOf } from '../instrument/observation.js';
import { rotationAt } from '../instrument/scans.js';
import { peakAxis, skyAngle } from '../mapmaking/polarization.js';
import { percentDone, type Work } from '../pacing.js';
import { randomStream } from '../random.js';
import { vectorToPixel } from '../sphere/healpix.js';
import { rotate } from '../sphere/rotation.js';
import { range, sum } from '../vectors.js';
import { blockPreconditioner } from './block-preconditioner.js';
import { BUMPS_PER_TILE, bumpsOver, throughBumps, type Bumps } from './bumps.js';
import { factorize, outerSum, solveFactored } from './dense.js';
import type { Plan } from './preconditioner.js';
import { paddedColumns } from './products.js';
import type { FastSystem } from './system.js';

/** Rows of `A` from which the matrix is estimated, for each of its own. */
const OVERSAMPLING = 6;
/** The matrix's size is the cube root of this times the entries of `A`. It then costs some tens of iterations. */
const EFFORT = 100;
const MAX_SIZE = 2400;
const MAX_BUMPS = 400;
const MIN_PIXELS_PER_BUMP = 4;
/** This share of the diagonal of `M^-1` is added to it, in place of the rows that were not drawn. */
const FLOOR = 1e-5;

/** The room that the bumps take in the workspace. */
export function coarseBytes({ cells }: FastSystem): number {
  return 8 * BUMPS_PER_TILE * (cells.slots + MAX_BUMPS * paddedColumns(cells.order));
}

/** The pixel blocks, and then the smooth part. */
export function* blocksWithCoarseSpace(system: FastSystem, ridge: number): Work<Plan> {
  const { observation, cells, workspace } = system;
  const { bins, stokes, samples } = cells.dimensions;
  const peaks = beamsOf(observation).map(peakCount);
  const size = Math.min(MAX_SIZE, Math.cbrt(EFFORT * samples * sum(peaks)));
  const count = Math.floor(Math.min(MAX_BUMPS, size / bins, cells.slots / MIN_PIXELS_PER_BUMP));
  // With one peak no row joins two pixels, and the blocks are all there is.
  if (count === 0 || Math.max(...peaks) < 2) return yield* blockPreconditioner(system, ridge, range(cells.slots));
  const bumps = yield* bumpsOver(observation.nside, cells.pixelOfSlot, count);
  const matrices = yield* sampledMatrices(system, bumps);
  yield* addFloor(system, bumps, ridge, matrices);
  for (const matrix of matrices) yield* factorize(matrix);
  const blocks = yield* blockPreconditioner(
    system,
    ridge,
    bumps.tiles.flatMap(({ slots }) => slots),
  );
  const addSmooth = throughBumps(workspace, bumps, cells.order, blocks, (amplitudes) => {
    for (let s = 0; s < stokes; s++) {
      const own = amplitudes.filter((_, i) => i % stokes === s);
      solveFactored(matrices[Math.min(s, 1)], own);
      own.forEach((value, i) => (amplitudes[i * stokes + s] = value));
    }
  });
  return { ...blocks, steps: [...blocks.steps, addSmooth] };
}

/** `(A Z)^T W (A Z)` from rows drawn at random: for I, and for either of Q and U once the polarizer has turned. */
function* sampledMatrices(system: FastSystem, { tiles, tileOfSlot, placeInTile }: Bumps): Work<Float64Array[][]> {
  const count = tiles.length;
  const { observation, cells, workspace } = system;
  const { nside, pointing, noise, polarizationEfficiencies } = observation;
  const { bins, stokes, samples } = cells.dimensions;
  const beams = beamsOf(observation).map((beam) =>
    beam.flatMap((peaks, f) =>
      peaks.map((peak) => ({ f, w: peak.weight, r: peakDirection(peak), axis: peakAxis(peak) })),
    ),
  );
  const addBumps = (row: Float64Array, slot: number, f: number, weight: number): void => {
    const { bumps, heights } = tiles[tileOfSlot[slot]];
    for (let i = 0, at = placeInTile[slot] * bumps.length; i < bumps.length; i++)
      row[bumps[i] * bins + f] += weight * heights[at + i];
  };
  const used = workspace.used;
  const [intensity, polarized] = range(stokes > 1 ? 2 : 1).map(() => outerSum(workspace, count * bins));
  const drawn = drawRows(noise.weights ?? new Float64Array(cells.dimensions.rows).fill(1), OVERSAMPLING * count * bins);
  try {
    for (const [i, { row, weight }] of drawn.entries()) {
      const toSky = rotationAt(pointing, row % samples);
      const scale = Math.sqrt(weight) / noise.sigma;
      const onI = intensity.next();
      const onCos = stokes > 1 ? polarized.next() : onI;
      const onSin = stokes > 1 ? polarized.next() : onI;
      for (const { f, w, r, axis } of beams[Math.floor(row / samples)]) {
        const place = rotate(toSky, r);
        const slot = cells.slotOfPixel[vectorToPixel(nside, place)];
        addBumps(onI, slot, f, scale * w);
        if (stokes === 1) continue;
        const twoGamma = 2 * skyAngle(place, rotate(toSky, axis));
        const share = Math.SQRT1_2 * scale * w * (polarizationEfficiencies?.[row] ?? 1);
        addBumps(onCos, slot, f, share * Math.cos(twoGamma));
        addBumps(onSin, slot, f, share * Math.sin(twoGamma));
      }
      yield percentDone('Sampling the smooth modes', i, drawn.length);
    }
    return stokes > 1 ? [intensity.total(), polarized.total()] : [intensity.total()];
  } finally {
    workspace.rewind(used);
  }
}

/** One row from each of `count` stretches of equal weight, with the weight that it stands for. All, if they are fewer. */
function drawRows(weights: Float64Array, count: number): { row: number; weight: number }[] {
  if (weights.length <= count) return Array.from(weights, (weight, row) => ({ row, weight }));
  const random = randomStream(0, 'coarse space');
  const weight = sum(weights) / count;
  let [row, passed] = [0, weights[0]];
  return range(count).map((i) => {
    const target = (i + random.uniform()) * weight;
    while (passed < target && row < weights.length - 1) passed += weights[++row];
    return { row, weight };
  });
}

/** Adds `Z^T D Z`, where the diagonal `D` holds the floor and the prior. */
function* addFloor(
  system: FastSystem,
  { tiles }: Bumps,
  ridge: number,
  matrices: readonly Float64Array[][],
): Work<void> {
  const { bins } = system.cells.dimensions;
  const [count, coverage] = [tiles.length, system.coverage()];
  const overlaps = new Float64Array(count * count);
  for (const { slots, bumps, heights } of tiles) {
    slots.forEach((slot, place) => {
      const diagonal = ridge + (FLOOR * coverage[slot]) / bins / system.observation.noise.sigma ** 2;
      for (let i = 0, at = place * bumps.length; i < bumps.length; i++) {
        const weight = diagonal * heights[at + i];
        for (let j = 0; j <= i && weight > 0; j++) overlaps[bumps[i] * count + bumps[j]] += weight * heights[at + j];
      }
    });
    yield 'Inverting the smooth modes';
  }
  for (const matrix of matrices) {
    matrix.forEach((row, i) => {
      const a = Math.floor(i / bins);
      for (let b = 0; b <= a; b++) row[b * bins + (i % bins)] += overlaps[a * count + b];
    });
  }
}
