// Smooth, overlapping functions that cover whatever the scan has seen, and add up to 1 there.
import type { Work } from '../pacing.js';
import { pixelToVector } from '../sphere/healpix.js';
import { concatenate, range, sum } from '../vectors.js';
import { paddedColumns, productList } from './products.js';
import type { Workspace } from './workspace.js';

/** The slots that are nearest to one center, and the bumps that reach any of them. */
export interface Tile {
  readonly slots: readonly number[];
  /** Ascending. */
  readonly bumps: readonly number[];
  /** The dense matrix [slot][bump]. */
  readonly heights: Float64Array;
}

/** The sparse matrix `Z`, as one tile for each bump. */
export interface Bumps {
  readonly tiles: readonly Tile[];
  readonly tileOfSlot: Uint16Array;
  readonly placeInTile: Uint32Array;
}

/** A bump's reach, over the greatest distance from a pixel to its nearest center. Some 25 bumps then overlap. */
const REACH = 4;
/** A tile is reached by fewer bumps than this, on average. */
export const BUMPS_PER_TILE = 64;

/** Each center is the pixel farthest from those before it, so any shape of scan is covered evenly. */
export function* bumpsOver(nside: number, pixelOfSlot: Uint32Array, count: number): Work<Bumps> {
  const slots = pixelOfSlot.length;
  const places = concatenate(Array.from(pixelOfSlot, (pixel) => pixelToVector(nside, pixel)));
  const squaredGap = (a: number, b: number): number =>
    2 -
    2 * (places[3 * a] * places[3 * b] + places[3 * a + 1] * places[3 * b + 1] + places[3 * a + 2] * places[3 * b + 2]);
  const nearest = new Float64Array(slots).fill(Infinity);
  const [centers, tileOfSlot] = [new Uint32Array(count), new Uint16Array(slots)];
  let farthest = 0;
  for (let i = 0; i < count; i++) {
    centers[i] = farthest;
    for (let slot = 0; slot < slots; slot++) {
      const gap = squaredGap(slot, centers[i]);
      if (gap >= nearest[slot]) continue;
      nearest[slot] = gap;
      tileOfSlot[slot] = i;
    }
    for (let slot = 0; slot < slots; slot++) if (nearest[slot] > nearest[farthest]) farthest = slot;
    yield 'Placing the smooth modes';
  }

  const squaredReach = REACH ** 2 * nearest[farthest];
  const members = range(count).map((): number[] => []);
  const placeInTile = Uint32Array.from(tileOfSlot, (tile, slot) => members[tile].push(slot) - 1);
  const tiles = [];
  for (const own of members) {
    const bumps = range(count).filter((i) => own.some((slot) => squaredGap(slot, centers[i]) < squaredReach));
    const heights = new Float64Array(own.length * bumps.length);
    own.forEach((slot, place) => {
      const row = bumps.map((i) => {
        const inside = Math.max(0, 1 - squaredGap(slot, centers[i]) / squaredReach);
        return (inside * inside * inside) ** 2;
      });
      const total = sum(row);
      row.forEach((height, j) => (heights[place * bumps.length + j] = height / total));
    });
    tiles.push({ slots: own, bumps, heights });
    yield 'Placing the smooth modes';
  }
  return { tiles, tileOfSlot, placeInTile };
}

/** The lower triangle of `Z^T W Z`, in a square array, for a weight in each slot. */
export function* overlaps({ tiles }: Bumps, weights: Float64Array): Work<Float64Array> {
  const count = tiles.length;
  const result = new Float64Array(count * count);
  for (const { slots, bumps, heights } of tiles) {
    slots.forEach((slot, place) => {
      for (let i = 0, at = place * bumps.length; i < bumps.length; i++) {
        const weight = weights[slot] * heights[at + i];
        for (let j = 0; j <= i && weight !== 0; j++) result[bumps[i] * count + bumps[j]] += weight * heights[at + j];
      }
    });
    yield 'Inverting the smooth modes';
  }
  return result;
}

/**
 * `output += Z change(Z^T input)`, for arrays in the workspace that have a row of `order` values for each slot, tile
 * after tile. `change` works in place on amplitudes laid out [bump][order].
 */
export function throughBumps(
  workspace: Workspace,
  { tiles }: Bumps,
  order: number,
  { input, output }: Record<'input' | 'output', number>,
  change: (amplitudes: Float64Array) => void,
): () => void {
  const columns = paddedColumns(order);
  const step = 8 * columns;
  // Each tile has its own copy of the amplitudes of its bumps, so that no two products write to one row.
  const bumpOfCopy = tiles.flatMap(({ bumps }) => bumps);
  const copies = workspace.allocate(step * bumpOfCopy.length);
  let [row, copy] = [0, 0];
  const products = tiles.map(({ slots, bumps, heights }) => {
    const a = { at: workspace.storeDoubles(heights), step: 8 * bumps.length };
    const [from, own, to] = [input + row * step, copies + copy * step, output + row * step].map((at) => ({ at, step }));
    [row, copy] = [row + slots.length, copy + bumps.length];
    return [
      { rows: bumps.length, inner: slots.length, a, transposed: true, b: from, c: own },
      { rows: slots.length, inner: bumps.length, a, b: own, c: to, addend: to.at },
    ];
  });
  const [restrict, addSmooth] = [0, 1].map((way) =>
    productList(
      workspace,
      columns,
      products.map((both) => both[way]),
    ),
  );
  const amplitudes = new Float64Array(tiles.length * order);
  return () => {
    restrict();
    const values = workspace.doubles(copies, columns * bumpOfCopy.length);
    amplitudes.fill(0);
    bumpOfCopy.forEach((bump, j) => {
      for (let i = 0; i < order; i++) amplitudes[bump * order + i] += values[j * columns + i];
    });
    change(amplitudes);
    bumpOfCopy.forEach((bump, j) => {
      for (let i = 0; i < order; i++) values[j * columns + i] = amplitudes[bump * order + i];
    });
    addSmooth();
  };
}
