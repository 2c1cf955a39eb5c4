// How far maps still are from the solution, judged by how they have been moving. docs/convergence.md has the method.
import type { BinMatrix } from '../../engine/mapmaking/colors.js';
import { randomStream } from '../../engine/random.js';
import { concatenate, range, rootMeanSquare, split, standardDeviation, subtract, sum } from '../../engine/vectors.js';

/** The colors that are watched, in at most this many of the well-seen pixels. */
export const WATCHED_COLORS = 3;
const WATCHED_PIXELS = 1024;
/** Movement is measured over the last such share of the iterations, and compared with the share before. */
const WINDOW = 1 / 4;
const MIN_WINDOW = 2;
/** Maps that slow down by less than this from one window to the next are taken to slow down by this much. */
const SLOWEST = 0.75;
/** A color with less than this share of the noisiest one's noise is null: the solver leaves it alone. */
const NULL_COLOR = 1e-7;

/** The past of one solve, as plain data. */
export interface Track {
  /** What each iteration took off chi-squared. */
  readonly falls: number[];
  /** The watched maps after so many of those. Old ones are thinned out. */
  snapshots: { readonly count: number; readonly maps: Float64Array[] }[];
}

export interface RemainingError {
  /** The worst color's rms error over its noise. */
  readonly colors: number;
  /** The root of chi-squared's excess over its minimum, for each mode. */
  readonly modes: number;
  /** How far the worst color moved in the last window, over its noise. */
  readonly moved: number;
  /** How large the maps are so far: the greater of the first two measures, for their distance from zero. */
  readonly size: number;
}

/** Reads the watched colors of I, Q and U from maps. Every call takes the same pixels. */
export function colorSampler(
  colors: BinMatrix,
  seen: Float64Array,
  stokes: number,
): (at: (index: number) => number) => Float64Array[] {
  const bins = colors[0].length;
  const pixels = seen.length / bins;
  const used = split(seen, bins).filter((map) => map.some((count) => count > 0));
  const all = range(pixels).filter((p) => used.every((map) => map[p] > 0));
  const [count, random] = [Math.min(all.length, WATCHED_PIXELS), randomStream(0, 'watched pixels')];
  const stretch = all.length / count;
  const chosen = range(count).map(
    (i) => all[Math.floor(i * stretch) + Math.floor(random.uniform() * Math.floor(stretch))],
  );
  return (at) =>
    range(stokes).flatMap((s) => {
      const maps = colors.slice(0, WATCHED_COLORS).map(() => new Float64Array(count));
      for (let f = 0; f < bins; f++) {
        chosen.forEach((p, i) => {
          const value = at((s * bins + f) * pixels + p);
          for (let c = 0; c < maps.length; c++) maps[c][i] += colors[c][f] * value;
        });
      }
      return maps;
    });
}

export function record(track: Track, fall: number, maps: Float64Array[]): void {
  const count = track.falls.push(fall);
  const stride = 2 ** Math.max(0, Math.floor(Math.log2(count / 16)));
  const kept = track.snapshots.filter((old) => old.count % stride === 0 && old.count >= count / 4);
  track.snapshots = [...kept, { count, maps }];
}

/** The rms of each watched map, without its mean, in maps made from noise alone. */
export function noiseOf(draws: readonly Float64Array[][]): number[] {
  const levels = (draws.at(0) ?? []).map((_, i) =>
    rootMeanSquare(concatenate(draws.map((maps) => [standardDeviation(maps[i])]))),
  );
  return levels.map((level) => (level > NULL_COLOR * Math.max(...levels) ? level : Infinity));
}

/** The worst rms difference between two sets of watched maps, without its mean, over the noise. */
export function distance(a: readonly Float64Array[], b: readonly Float64Array[], noise: readonly number[]): number {
  return Math.max(0, ...noise.map((level, i) => standardDeviation(subtract(a[i], b[i])) / level));
}

/**
 * The sum of all later windows, if each is smaller than the one before by as much as the last was. For chi-squared that
 * is Hestenes and Stiefel's sum of the falls still to come. Infinite until there are two windows.
 */
export function remainingError({ falls, snapshots }: Track, noise: readonly number[], modes: number): RemainingError {
  const count = falls.length;
  const middle = snapshots.findLast((old) => old.count <= count - Math.max(MIN_WINDOW, WINDOW * count));
  const first = middle && snapshots.findLast((old) => old.count <= 2 * middle.count - count);
  if (!first) return { colors: Infinity, modes: Infinity, moved: Infinity, size: 0 };
  const now = snapshots[snapshots.length - 1];
  const [moved, movedBefore] = [distance(now.maps, middle.maps, noise), distance(middle.maps, first.maps, noise)];
  const [fallen, fallenBefore] = [sum(falls.slice(middle.count)), sum(falls.slice(first.count, middle.count))];
  const ratio = (late: number, early: number): number => Math.min(SLOWEST, late / early || 0);
  const [slowing, easing] = [ratio(moved, movedBefore), ratio(fallen, fallenBefore)];
  return {
    colors: (moved * slowing) / (1 - slowing),
    modes: Math.sqrt((fallen * easing) / (1 - easing) / modes) || 0,
    moved,
    size: Math.max(
      Math.sqrt(sum(falls) / modes) || 0,
      ...noise.map((level, i) => standardDeviation(now.maps[i]) / level),
    ),
  };
}
