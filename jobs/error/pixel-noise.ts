// The covariance of each pixel's values, from a few solves of noise alone.
//
// So few draws say little of one pixel. But most of what sets a pixel's noise is known: its weight, and for a beam of one
// peak the angles at which it was seen. The draws are scaled by that, and pooled over pixels of like depth. For a beam
// of one peak the same noise is also binned, whose covariance is known exactly, so that only the excess over it is
// left to chance. For a binned map there is none.
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import { streamsOf } from '../../engine/instrument/streams.js';
import type { Mapmaker } from '../../engine/mapmaking/mapmaker.js';
import { drawByStream, type Recorded } from '../../engine/mapmaking/normal-equations.js';
import { weightingOf } from '../../engine/mapmaking/weighting.js';
import { wholeOf } from '../../engine/ranks.js';
import { chunks, range } from '../../engine/vectors.js';
import type { Coverage } from './depth.js';
import { noiseStream } from './settle.js';

/** A pool has at least this many pixels times draws, which gives an rms to about 4 %. */
const POOL = 400;
const MAX_POOLS = 32;
/** A pivot below this share of the cell's weight is rounding: the data do not see that mix of I, Q and U. */
const SINGULAR = 1e-12;

/** For each cell, its I, Q and U's part of `M^-1`, or a stand-in: II, IQ, IU, QQ, QU and UU, or II alone. */
export type CellBlocks = readonly Float64Array[];

/** Is told each pixel's covariance, row by row over the signal's maps. It is NaN where the data do not fix a value. */
export type Visit = (pixel: number, covariance: Float64Array) => void;

export interface NoiseSample {
  /** Maps of the observation's noise. With none, the blocks are taken as exact. */
  readonly draws: readonly Float64Array[];
  /** Where the blocks are exact for white noise: the right side of each draw, had it been white and binned. */
  readonly binned?: readonly Float64Array[];
}

export function cellBlocks(observation: Observation, { squares, moments }: Coverage): CellBlocks {
  const { stokes, pixels } = dimensionsOf(observation);
  const blocks =
    moments && hasOnePeak(observation)
      ? moments.map((moment) => moment.map((value, cell) => (squares[cell] * value) / moments[0][cell] || 0))
      : (stokes === 1 ? [1] : [1, 0, 0, 0.5, 0, 0.5]).map((share) => squares.map((weight) => share * weight));
  for (const { response, weights } of observation.outside ?? []) {
    [0, 3, 5].slice(0, stokes).forEach((entry, s) => {
      for (let cell = 0; cell < squares.length; cell++)
        blocks[entry][cell] += response[Math.floor(cell / pixels)] ** 2 * weights[s * pixels + (cell % pixels)];
    });
  }
  return blocks;
}

/** `NoiseSample.binned` for the first draws of a seed, or nothing where the blocks are not exact. */
export async function binnedDraws(
  mapmaker: Mapmaker,
  { observation, streams }: Recorded,
  seed: number,
  count: number,
): Promise<Float64Array[] | undefined> {
  if (!hasOnePeak(observation) || observation.outside) return undefined;
  const white = { ...observation, noise: { sigma: observation.noise.sigma, weights: observation.noise.weights } };
  const [weigh, sides] = [weightingOf(streamsOf(white)).apply, [] as Float64Array[]];
  for (const i of range(count))
    sides.push(await mapmaker.adjoint(weigh(drawByStream({ observation: white, streams }, noiseStream(seed, i)))));
  return sides;
}

/** And the same gain in every detector, and no interpolation. */
function hasOnePeak(observation: Observation): boolean {
  const beams = wholeOf(observation).beams;
  const isPlain = beams.every((beam) => beam.length === 1 && beam[0].length === 1);
  const isNearest = (observation.interpolation ?? 'nearest') === 'nearest';
  return isPlain && isNearest && beams.every(([[{ weight }]]) => weight === beams[0][0][0].weight);
}

/** Goes through some pixels, in the order of their `depth`. */
export function visitCovariances(
  blocks: CellBlocks,
  depth: Float64Array,
  pixels: readonly number[],
  { draws, binned = [] }: NoiseSample,
  visit: Visit,
): void {
  const scaling = scalingOf(blocks, depth.length);
  const { order, roots, inverses } = scaling;
  const poolsOf = (some: readonly number[]): number[][] => {
    const count = Math.max(1, Math.min(MAX_POOLS, Math.floor((some.length * draws.length) / POOL)));
    return chunks(
      some.toSorted((a, b) => depth[a] - depth[b]),
      Math.ceil(some.length / count) || 1,
    );
  };
  // Outside maps can fill the sky with pixels of no depth, which would leave few pools for the scan's.
  const pools = [false, true].flatMap((isDeep) => poolsOf(pixels.filter((p) => depth[p] > 0 === isDeep)));
  const [scaled, half, covariance] = [new Float64Array(order), ...range(2).map(() => new Float64Array(order ** 2))];
  for (const pool of pools) {
    const pooled = new Float64Array(order ** 2);
    const addOuter = (weight: number): void => {
      for (let i = 0; i < order; i++)
        for (let j = 0; j < order; j++) pooled[i * order + j] += weight * scaled[i] * scaled[j];
    };
    let count = 0;
    for (const p of draws.length > 0 ? pool : []) {
      if (!scaling.moveTo(p)) continue;
      draws.forEach((maps, k) => {
        scaling.times(roots, true, maps, p, depth.length, scaled, 0, 1);
        addOuter(1);
        count++;
        if (k >= binned.length) return;
        scaling.times(inverses, false, binned[k], p, depth.length, scaled, 0, 1);
        addOuter(-1);
      });
    }
    const known = Number(draws.length === binned.length);
    pooled.forEach((total, i) => (pooled[i] = total / (count || 1) + (i % (order + 1) === 0 ? known : 0)));
    for (const p of pool) {
      if (scaling.moveTo(p)) {
        for (let i = 0; i < order; i++) scaling.times(inverses, true, pooled, i * order, 1, half, i, order);
        for (let i = 0; i < order; i++) scaling.times(inverses, true, half, i * order, 1, covariance, i, order);
      } else covariance.fill(NaN);
      visit(p, covariance);
    }
  }
}

/** Cholesky's `L` of each cell of one pixel at a time, and `L^-1`, laid out [bin][row][column]. */
interface Scaling {
  readonly order: number;
  readonly roots: Float64Array;
  readonly inverses: Float64Array;
  /** False if a cell is singular. A bin that no data touch anywhere is left at 0. */
  readonly moveTo: (pixel: number) => boolean;
  /** One of the two, or its transpose, times a pixel's values. Each array comes with a start and a step. */
  readonly times: (
    factors: Float64Array,
    transposed: boolean,
    ...arrays: [Float64Array, number, number, Float64Array, number, number]
  ) => void;
}

function scalingOf(blocks: CellBlocks, pixels: number): Scaling {
  const [stokes, bins] = [blocks.length === 1 ? 1 : 3, blocks[0].length / pixels];
  const [roots, inverses] = range(2).map(() => new Float64Array(bins * stokes ** 2));
  const used = range(bins).filter((f) => blocks[0].subarray(f * pixels, (f + 1) * pixels).some(Boolean));
  const factorize = (cell: number, at: number): boolean => {
    for (let s = 0, entry = 0; s < stokes; s++) {
      for (let r = s; r < stokes; r++, entry++) {
        let left = blocks[entry][cell];
        for (let k = 0; k < s; k++) left -= roots[at + r * stokes + k] * roots[at + s * stokes + k];
        if (r === s && !(left > SINGULAR * blocks[0][cell])) return false;
        roots[at + r * stokes + s] = r === s ? Math.sqrt(left) : left / roots[at + s * stokes + s];
      }
      for (let column = 0; column <= s; column++) {
        let left = Number(column === s);
        for (let k = column; k < s; k++) left -= roots[at + s * stokes + k] * inverses[at + k * stokes + column];
        inverses[at + s * stokes + column] = left / roots[at + s * stokes + s];
      }
    }
    return true;
  };
  return {
    order: stokes * bins,
    roots,
    inverses,
    moveTo: (pixel) => used.every((f) => factorize(f * pixels + pixel, f * stokes ** 2)),
    times(factors, transposed, from, fromStart, fromStep, to, toStart, toStep) {
      for (let f = 0; f < bins; f++) {
        for (let s = 0; s < stokes; s++) {
          let total = 0;
          for (let r = 0; r < stokes; r++) {
            const factor = factors[f * stokes ** 2 + (transposed ? r * stokes + s : s * stokes + r)];
            total += factor * from[fromStart + (r * bins + f) * fromStep];
          }
          to[toStart + (s * bins + f) * toStep] = total;
        }
      }
    },
  };
}
