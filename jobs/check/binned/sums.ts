// All that a binned map needs of its data: a few sums for each pixel, to which data are added piece by piece.
import { vectorToPixel } from '../../../engine/sphere/healpix.js';
import { anglesToVector } from '../../../engine/sphere/rotation.js';
import type { Data } from '../../../harness/scenario/data.js';

/**
 * Places in a pixel's record. `A^T N^-1 A` is its six entries from `MATRIX` on (II, IQ, IU, QQ, QU, UU), `A^T N^-1 d`
 * its three from `RIGHT` on, and `SQUARES` is `d^T N^-1 d`. There `d` is the data less those of an intensity `LEVEL`,
 * so that a bright sky's square does not round the noise away.
 */
export const [HITS, LEVEL, SQUARES, RIGHT, MATRIX, WIDTH] = [0, 1, 2, 3, 6, 12];

/** The pixel under each sample of a detector whose one peak is on its axis. */
export function pixelsOf({ observation: { nside, pointing }, tod }: Data): Float64Array {
  return tod.map((_, t) => vectorToPixel(nside, anglesToVector(pointing[3 * t], pointing[3 * t + 1])));
}

export function addPiece(sums: Float64Array, piece: Data): void {
  const { beam, pointing, noise, polarizationAngles, polarizationEfficiencies } = piece.observation;
  const [[{ weight: i, angle = 0 }]] = beam;
  pixelsOf(piece).forEach((pixel, t) => {
    const weight = (noise.weights?.[t] ?? 1) / noise.sigma ** 2;
    if (weight === 0) return;
    const at = WIDTH * pixel;
    const polarized = polarizationAngles ? i * (polarizationEfficiencies?.[t] ?? 1) : 0;
    const twoGamma = 2 * (pointing[3 * t + 2] + angle + (polarizationAngles?.[t] ?? 0));
    const row = [i, polarized * Math.cos(twoGamma), polarized * Math.sin(twoGamma)];
    if (sums[at + HITS]++ === 0) sums[at + LEVEL] = piece.tod[t] / i;
    const value = piece.tod[t] - i * sums[at + LEVEL];
    sums[at + SQUARES] += weight * value * value;
    for (let s = 0, entry = at + MATRIX; s < 3; s++) {
      sums[at + RIGHT + s] += weight * row[s] * value;
      for (let r = s; r < 3; r++) sums[entry++] += weight * row[s] * row[r];
    }
  });
}

/** The records of the pixels that were hit, each after its pixel's number. */
export function packSums(sums: Float64Array): Float64Array {
  let count = 0;
  for (let at = 0; at < sums.length; at += WIDTH) count += Math.sign(sums[at + HITS]);
  const packed = new Float64Array(count * (WIDTH + 1));
  for (let at = 0, to = 0; at < sums.length; at += WIDTH) {
    if (sums[at + HITS] === 0) continue;
    packed[to] = at / WIDTH;
    packed.set(sums.subarray(at, at + WIDTH), to + 1);
    to += WIDTH + 1;
  }
  return packed;
}

export function addPacked(sums: Float64Array, packed: Float64Array): void {
  for (let from = 1; from < packed.length; from += WIDTH + 1) {
    const at = WIDTH * packed[from - 1];
    if (sums[at + HITS] === 0) sums[at + LEVEL] = packed[from + LEVEL];
    const shift = packed[from + LEVEL] - sums[at + LEVEL];
    sums[at + HITS] += packed[from + HITS];
    sums[at + SQUARES] += packed[from + SQUARES] + shift * (2 * packed[from + RIGHT] + shift * packed[from + MATRIX]);
    for (let s = 0; s < 3; s++) sums[at + RIGHT + s] += packed[from + RIGHT + s] + shift * packed[from + MATRIX + s];
    for (let entry = MATRIX; entry < WIDTH; entry++) sums[at + entry] += packed[from + entry];
  }
}
