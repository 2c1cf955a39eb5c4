import { endianness } from 'node:os';
import { sampleCount, type Pointing } from '../instrument/scans.js';

const [LOW, HIGH] = endianness() === 'LE' ? [0, 1] : [1, 0];
const GRID = 2 ** 15;

/**
 * The time steps in an order that keeps the maps in the cache: each block of `blockSize` has its boresights close
 * together, and within a block the beam turns steadily about them.
 */
export function sampleOrder(pointing: Pointing, blockSize: number): Uint32Array {
  const samples = sampleCount(pointing);
  // Sorting (key, time step) pairs as 64-bit numbers needs no comparison function, which is many times faster.
  const pairs = new BigUint64Array(samples);
  const halves = new Uint32Array(pairs.buffer);
  for (let t = 0; t < samples; t++) {
    halves[2 * t + LOW] = t;
    halves[2 * t + HIGH] = placeKey(pointing[3 * t], pointing[3 * t + 1]);
  }
  pairs.sort();
  const order = new Uint32Array(samples);
  for (let i = 0; i < samples; i++) {
    const t = halves[2 * i + LOW];
    const roll = pointing[3 * t + 2] + (pointing[3 * t] < Math.PI / 2 ? 1 : -1) * pointing[3 * t + 1];
    halves[2 * i + HIGH] = (roll / (2 * Math.PI)) * 2 ** 32;
  }
  for (let start = 0; start < samples; start += blockSize) pairs.subarray(start, start + blockSize).sort();
  for (let i = 0; i < samples; i++) order[i] = halves[2 * i + LOW];
  return order;
}

/** The position along a Z-order curve over the hemisphere, as seen from its pole. */
function placeKey(theta: number, phi: number): number {
  const radius = Math.min(theta, Math.PI - theta) / Math.PI;
  const x = spreadBits(GRID * (0.5 + radius * Math.cos(phi)));
  const y = spreadBits(GRID * (0.5 + radius * Math.sin(phi)));
  return (theta < Math.PI / 2 ? 0 : GRID ** 2) + 2 * x + y;
}

/** Puts a zero between each two of the low 15 bits. */
function spreadBits(value: number): number {
  let bits = value & (GRID - 1);
  bits = (bits | (bits << 8)) & 0x00ff00ff;
  bits = (bits | (bits << 4)) & 0x0f0f0f0f;
  bits = (bits | (bits << 2)) & 0x33333333;
  return (bits | (bits << 1)) & 0x55555555;
}
