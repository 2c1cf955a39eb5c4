import type { BinMatrix } from '../../engine/mapmaking/colors.js';
import { randomStream } from '../../engine/random.js';
import { add, dot, norm, range, scale } from '../../engine/vectors.js';

/** A random orthogonal matrix, by Gram-Schmidt done twice, which leaves it orthogonal to rounding. */
export function randomColors(bins: number, seed: number, label = ''): BinMatrix {
  const random = randomStream(seed, 'colors', label);
  const rows: Float64Array[] = [];
  while (rows.length < bins) {
    const rest = [...rows, ...rows].reduce((v, row) => add(v, row, -dot(v, row)), random.normals(bins));
    rows.push(scale(rest, 1 / norm(rest)));
  }
  return rows.map((row) => Array.from(row));
}

export function transpose(matrix: readonly (readonly number[])[]): BinMatrix {
  return range(matrix[0].length).map((j) => matrix.map((row) => row[j]));
}
