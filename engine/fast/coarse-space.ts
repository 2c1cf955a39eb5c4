// `Z (Z^T M^-1 Z)^-1 Z^T`, with `Z` smooth bumps in each bin. The bins of a smooth sky look nearly alike to the beam, so
// its colors are far weaker than any pixel's block says, and the blocks alone leave them unsolved.
import { peakCount, peakDirection } from '../instrument/beam.js';
import { beamsOf } from '../instrument/observation.js';
import { rotationAt } from '../instrument/scans.js';
import { peakAxis, skyAngle } from '../mapmaking/polarization.js';
import { percentDone, type Work } from '../pacing.js';
import { summedRows, wholeOf } from '../ranks.js';
import { vectorToPixel } from '../sphere/healpix.js';
import { rotate } from '../sphere/rotation.js';
import { scale, sum } from '../vectors.js';
import { blockPreconditioner, type Blocks } from './block-preconditioner.js';
import { BUMPS_PER_TILE, bumpsOver, overlaps, throughBumps, type Bumps } from './bumps.js';
import { factorize, outerSum, solveFactored } from './dense.js';
import { asHermitian, factorizeHermitian, solveHermitian } from './hermitian.js';
import type { Plan } from './preconditioner.js';
import { paddedColumns } from './products.js';
import { sampledNoise, type Term } from './sampled-noise.js';
import { smoothGray } from './smooth-gray.js';
import type { FastSystem } from './system.js';

/** Rows of `A` from which the matrix is estimated, for each of its own. */
const OVERSAMPLING = 6;
/** The matrix's size is the cube root of this times the entries of `A`. It then costs some tens of iterations. */
const EFFORT = 30;
const MAX_SIZE = 2400;
const MAX_BUMPS = 400;
const MIN_PIXELS_PER_BUMP = 4;
/**
 * Without damping, this share of the diagonal of `M^-1` is added to it, so modes that are weaker still are solved late.
 * On a patch those are nearly uniform colors of Q and U, whose noise is hundreds of times a pixel's.
 */
const FLOOR = 1e-5;

/** Lower triangles over [bump][bin]. */
interface Matrices {
  readonly intensity: Float64Array[];
  /** Complex, for `Q + iU`; empty without polarization. Its phases are the turns of the sky's basis from peak to peak. */
  readonly polarized: Float64Array[];
}

/** The room that the bumps take in the workspace, and their matrices while they are summed. */
export function coarseBytes(system: FastSystem): number {
  const { slots, order, dimensions } = system.cells;
  const count = bumpCount(system);
  const sums = (dimensions.stokes > 1 ? 5 : 1) * (count * dimensions.bins) ** 2;
  return 8 * (BUMPS_PER_TILE * (slots + count * paddedColumns(order)) + sums);
}

function bumpCount({ observation, cells: { dimensions, slots } }: FastSystem): number {
  const { beams, samples } = wholeOf(observation);
  const peaks = beams.map(peakCount);
  // With one peak no row joins two pixels, and the blocks are all there is.
  if (Math.max(...peaks) < 2) return 0;
  const size = Math.min(MAX_SIZE, Math.cbrt(EFFORT * samples * sum(peaks)));
  return Math.floor(Math.min(MAX_BUMPS, size / dimensions.bins, slots / MIN_PIXELS_PER_BUMP));
}

/** The bumps, and their matrices. Any damping can be added to those. */
export interface CoarseSpace {
  readonly bumps: Bumps;
  readonly sampled: Matrices;
}

export function* coarseSpace(system: FastSystem): Work<CoarseSpace | undefined> {
  const count = bumpCount(system);
  if (count === 0) return undefined;
  const bumps = yield* bumpsOver(system.observation.nside, system.cells.pixelOfSlot, count);
  return { bumps, sampled: yield* sampledMatrices(system, bumps) };
}

/** The pixel blocks, and then the smooth part. `damping` is added to the diagonal in each slot. */
export function* blocksWithCoarseSpace(
  system: FastSystem,
  blocks: Blocks,
  coarse: CoarseSpace,
  damping?: Float64Array,
): Work<Plan> {
  const { cells, workspace } = system;
  const [{ stokes }, { bumps }] = [cells.dimensions, coarse];
  const floor = FLOOR / cells.dimensions.bins / system.observation.noise.sigma ** 2;
  const diagonal = (damping ?? scale(system.coverage(), floor)).map((own) => blocks.ridge + own);
  const inverse = yield* factors(cells.dimensions.bins, coarse, diagonal);
  const excess = yield* smoothGray(cells, bumps, blocks);
  const plan = yield* blockPreconditioner(
    system,
    blocks,
    bumps.tiles.flatMap(({ slots }) => slots),
  );
  const addSmooth = throughBumps(workspace, bumps, cells.order, plan, (amplitudes) => {
    const gray = excess(amplitudes);
    const [onI, onP] = [amplitudes.filter((_, i) => i % stokes === 0), amplitudes.filter((_, i) => i % stokes > 0)];
    solveFactored(inverse.intensity, onI);
    solveHermitian(inverse.polarized, onP);
    amplitudes.forEach((_, i) => {
      const [cell, s] = [Math.floor(i / stokes), i % stokes];
      amplitudes[i] = (s === 0 ? onI[cell] : onP[2 * cell + s - 1]) - gray[Math.floor(i / cells.order) * stokes + s];
    });
  });
  return { ...plan, steps: [...plan.steps, addSmooth] };
}

/** `(A Z)^H N^-1 (A Z)` from rows drawn at random, and averaged over where the polarizer starts. */
function* sampledMatrices(system: FastSystem, { tiles, tileOfSlot, placeInTile }: Bumps): Work<Matrices> {
  const count = tiles.length;
  const { observation, cells, workspace } = system;
  const { nside, pointing, noise, polarizationAngles, polarizationEfficiencies } = observation;
  const { bins, stokes, samples, detectors } = cells.dimensions;
  const beams = beamsOf(observation).map((beam) =>
    beam.flatMap((peaks, f) =>
      peaks.map((peak) => ({ f, w: peak.weight, r: peakDirection(peak), axis: peakAxis(peak) })),
    ),
  );
  const addBumps = (row: Float64Array, slot: number, first: number, step: number, weight: number): void => {
    const { bumps, heights } = tiles[tileOfSlot[slot]];
    for (let i = 0, at = placeInTile[slot] * bumps.length; i < bumps.length; i++)
      row[first + bumps[i] * step] += weight * heights[at + i];
  };
  const addRow = ({ row, factor }: Term, onI: Float64Array, onP?: Float64Array): void => {
    const toSky = rotationAt(pointing, row % samples);
    for (const { f, w, r, axis } of beams[Math.floor(row / samples)]) {
      const place = rotate(toSky, r);
      const slot = cells.slotOfPixel[vectorToPixel(nside, place)];
      addBumps(onI, slot, f, bins, factor * w);
      if (!onP || !polarizationAngles) continue;
      const twoGamma = 2 * (skyAngle(place, rotate(toSky, axis)) + polarizationAngles[row]);
      const share = Math.SQRT1_2 * factor * w * (polarizationEfficiencies?.[row] ?? 1);
      addBumps(onP, slot, 2 * f, 2 * bins, share * Math.cos(twoGamma));
      addBumps(onP, slot, 2 * f + 1, 2 * bins, share * Math.sin(twoGamma));
    }
  };
  const used = workspace.used;
  const intensity = outerSum(workspace, count * bins);
  const polarized = stokes > 1 ? outerSum(workspace, 2 * count * bins) : undefined;
  const share = (samples * detectors) / wholeOf(observation).rows;
  const drawn = sampledNoise(noise, samples, detectors, Math.ceil(OVERSAMPLING * count * bins * share));
  try {
    for (const [i, terms] of drawn.entries()) {
      const [onI, onP] = [intensity.next(), polarized?.next()];
      for (const term of terms) addRow(term, onI, onP);
      yield percentDone('Sampling the smooth modes', i, drawn.length);
    }
    const [ofI, ofP] = [intensity, polarized].map((own) => summedRows(observation, own?.total() ?? []));
    return { intensity: ofI, polarized: asHermitian(ofP) };
  } finally {
    workspace.rewind(used);
  }
}

/** Cholesky's factors of each matrix plus `Z^T D Z`, where the diagonal `D` holds the floor and the prior. */
function* factors(bins: number, { bumps, sampled }: CoarseSpace, diagonal: Float64Array): Work<Matrices> {
  const floor = yield* overlaps(bumps, diagonal);
  const [intensity, polarized] = [sampled.intensity, sampled.polarized].map((matrix, complex) =>
    matrix.map((own, i) => {
      const [row, a] = [own.slice(), Math.floor(i / bins)];
      for (let b = 0; b <= a; b++) row[(1 + complex) * (b * bins + (i % bins))] += floor[a * bumps.tiles.length + b];
      return row;
    }),
  );
  yield* factorize(intensity);
  yield* factorizeHermitian(polarized);
  return { intensity, polarized };
}
