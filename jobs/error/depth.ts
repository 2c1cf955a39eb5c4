// How well the data determine each pixel.
import { setImmediate } from 'node:timers/promises';
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import type { Mapmaker } from '../../engine/mapmaking/mapmaker.js';
import { reachedCells, reachProbe } from '../../engine/mapmaking/reach.js';
import { wholeOf } from '../../engine/ranks.js';
import { median, product, scale, split, sum } from '../../engine/vectors.js';
import { overBins, wellSeen } from '../coverage.js';

export interface Coverage {
  /** For each bin and pixel, how many peaks of unflagged samples fell there; at least 1 if any data see it. */
  readonly hits: Float64Array;
  /** The same, but zero on the rim. */
  readonly seen: Float64Array;
  /** For each cell, the inverse variance that white noise would give it if all others were known. */
  readonly squares: Float64Array;
  /** `D`: for each pixel, the mean of that over its bins. */
  readonly weight: Float64Array;
  /** The same for its worst bin, and its worst mix of Q and U. Never more than `weight`, and zero on the rim. */
  readonly depth: Float64Array;
  /** With polarization, the sums that `worstDirection` takes. */
  readonly moments?: readonly Float64Array[];
}

export async function coverageOf(mapmaker: Mapmaker, observation: Observation): Promise<Coverage> {
  const [probe, seen] = [reachProbe(observation), await wellSeen(mapmaker, observation)];
  const hits = reachedCells(observation, await mapmaker.tally('hits'), probe && (await mapmaker.adjoint(probe)));
  const squares = scale(await mapmaker.tally('squares'), observation.noise.sigma ** -2);
  const moments = await momentsOf(mapmaker, observation);
  const polarized = moments ? worstDirection(moments) : Float64Array.of(1);
  return withDepth({ hits, seen, squares, moments }, polarized, observation.beam.length);
}

export function withDepth(cells: Omit<Coverage, 'weight' | 'depth'>, polarized: Float64Array, bins: number): Coverage {
  const own = scale(overBins(cells.squares, bins), 1 / bins);
  const worst = split(product(product(cells.squares, polarized), cells.seen.map(Math.sign)), bins);
  // A bin with little gain is not thereby badly covered.
  const evened = split(cells.squares, bins).flatMap((map, f) =>
    sum(map) > 0 ? [scale(worst[f], sum(own) / sum(map))] : [],
  );
  const depth = own.map((weight, p) => evened.reduce((least, map) => Math.min(least, map[p]), weight));
  // Modes of the rim alone are of no interest, and the slowest to solve. So it is damped like a typical pixel at least.
  const rim = median(own.filter((_, p) => depth[p] > 0)) || 0;
  const reached = overBins(cells.hits, bins);
  return {
    ...cells,
    depth,
    weight: own.map((weight, p) => (reached[p] > 0 && depth[p] === 0 ? Math.max(weight, rim) : weight)),
  };
}

/** Peaks of opposite sign cancel in these sums, so such a beam has none. */
async function momentsOf(mapmaker: Mapmaker, observation: Observation): Promise<Coverage['moments']> {
  const { rows, columns, stokes } = dimensionsOf(observation);
  const [cells, peaks] = [
    columns / stokes,
    wholeOf(observation)
      .beams.flat(2)
      .map(({ weight }) => weight),
  ];
  if (stokes === 1 || peaks.some((weight) => weight < 0)) return undefined;
  const weights = observation.noise.weights ?? new Float64Array(rows).fill(1);
  const moments = [split(await mapmaker.adjoint(weights), 3)];
  for (const s of [1, 2]) {
    await setImmediate();
    const uniform = new Float64Array(columns).fill(
      wholeOf(observation).beams.length / sum(peaks),
      s * cells,
      (s + 1) * cells,
    );
    moments.push(split(await mapmaker.adjoint(product(await mapmaker.forward(uniform), weights)), 3));
  }
  return [...moments[0], moments[1][1], moments[1][2], moments[2][2]];
}

/** With less than this share of the polarized weight in its worst direction, a pixel lies under pipelines' usual cuts. */
const UNMEASURED = 0.02;

/**
 * From each cell's sums of weights times 1, cos, sin, cos^2, cos sin and sin^2 of twice the angle: the share of its
 * polarized weight that is left for the worst mix of Q and U once I is solved for. With even angles that is 1.
 */
export function worstDirection([ii, iq, iu, qq, qu, uu]: readonly Float64Array[]): Float64Array {
  return ii.map((weight, i) => {
    const [a, b, c] = [qq[i] - iq[i] ** 2 / weight, qu[i] - (iq[i] * iu[i]) / weight, uu[i] - iu[i] ** 2 / weight];
    const share = (a + c - Math.hypot(a - c, 2 * b)) / (qq[i] + uu[i]);
    return share > UNMEASURED ? Math.min(1, share) : 0;
  });
}

/** The pixels that have some depth, and nothing masked. */
export function judgedPixels({ depth }: Coverage, masked?: Float64Array): number[] {
  const kept = depth.slice();
  for (let i = 0; masked && i < masked.length; i++) if (masked[i]) kept[i % kept.length] = 0;
  return [...kept.keys()].filter((p) => kept[p] > 0);
}
