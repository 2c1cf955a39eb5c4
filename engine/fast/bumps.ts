// Smooth, overlapping functions that cover whatever the scan has seen, and add up to 1 there.
import type { Work } from '../pacing.js';
import { pixelToVector } from '../sphere/healpix.js';
import { concatenate } from '../vectors.js';

/** The sparse matrix [slot][bump]. A slot's entries run from `first[slot]` to `first[slot + 1]`. */
export interface Bumps {
  readonly count: number;
  readonly first: Uint32Array;
  readonly bump: Uint16Array;
  readonly value: Float64Array;
}

/** A bump's reach, over the greatest distance from a pixel to its nearest center. Some 25 bumps then overlap. */
const REACH = 4;

/** Each center is the pixel farthest from those before it, so any shape of scan is covered evenly. */
export function* bumpsOver(nside: number, pixelOfSlot: Uint32Array, count: number): Work<Bumps> {
  const slots = pixelOfSlot.length;
  const places = concatenate(Array.from(pixelOfSlot, (pixel) => pixelToVector(nside, pixel)));
  const squaredGap = (a: number, b: number): number =>
    2 -
    2 * (places[3 * a] * places[3 * b] + places[3 * a + 1] * places[3 * b + 1] + places[3 * a + 2] * places[3 * b + 2]);
  const nearest = new Float64Array(slots).fill(Infinity);
  const centers = new Uint32Array(count);
  let farthest = 0;
  for (let i = 0; i < count; i++) {
    centers[i] = farthest;
    for (let slot = 0; slot < slots; slot++) nearest[slot] = Math.min(nearest[slot], squaredGap(slot, centers[i]));
    for (let slot = 0; slot < slots; slot++) if (nearest[slot] > nearest[farthest]) farthest = slot;
    yield 'Placing the smooth modes';
  }

  const squaredReach = REACH ** 2 * nearest[farthest];
  const first = new Uint32Array(slots + 1);
  const bump: number[] = [];
  const value: number[] = [];
  for (let slot = 0; slot < slots; slot++) {
    let total = 0;
    for (let i = 0; i < count; i++) {
      const inside = 1 - squaredGap(slot, centers[i]) / squaredReach;
      if (!(inside > 0)) continue;
      const cube = inside * inside * inside;
      bump.push(i);
      value.push(cube * cube);
      total += cube * cube;
    }
    first[slot + 1] = bump.length;
    for (let entry = first[slot]; entry < bump.length; entry++) value[entry] /= total;
    if (slot % 1024 === 0) yield 'Placing the smooth modes';
  }
  return { count, first, bump: Uint16Array.from(bump), value: Float64Array.from(value) };
}

/** `Z^T maps`, for `order` maps laid out [slot][order]. */
export function restrict({ count, first, bump, value }: Bumps, maps: Float64Array, order: number): Float64Array {
  const amplitudes = new Float64Array(count * order);
  for (let slot = 0, row = 0; row < maps.length; slot++, row += order) {
    for (let entry = first[slot], end = first[slot + 1]; entry < end; entry++) {
      const height = value[entry];
      for (let i = 0, at = bump[entry] * order; i < order; i++) amplitudes[at + i] += height * maps[row + i];
    }
  }
  return amplitudes;
}

/** `maps += Z amplitudes`. */
export function addSmooth(
  { first, bump, value }: Bumps,
  amplitudes: Float64Array,
  maps: Float64Array,
  order: number,
): void {
  for (let slot = 0, row = 0; row < maps.length; slot++, row += order) {
    for (let entry = first[slot], end = first[slot + 1]; entry < end; entry++) {
      const height = value[entry];
      for (let i = 0, at = bump[entry] * order; i < order; i++) maps[row + i] += height * amplitudes[at + i];
    }
  }
}
