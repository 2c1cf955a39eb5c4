// Maps with masked pixels, from an implementation whose domain allows them.
import fc from 'fast-check';
import { Matrix, SingularValueDecomposition } from 'ml-matrix';
import { square, type Numbers } from '../../analytic/arrays.js';
import { symmetricEigen } from '../../analytic/eigen.js';
import { systemOf } from '../../analytic/oracle.js';
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import { add, norm, range, subtract } from '../../engine/vectors.js';
import { Violation } from '../property.js';

/** Map-makers cut on hits, on coverage against the best pixel's, or on conditioning. These lie beyond the usual cuts. */
const MIN_HITS = 10;
const MIN_COVERAGE = 0.1;

/**
 * Whether a pixel of one bin must be solved. `block` is its own 1 x 1 or 3 x 3 part of `A^T W A`, `hits` counts its
 * unflagged samples, and `largest` is the largest weight in I of any pixel. Q and U get at best half the weight of I.
 */
export function isWellDetermined(block: readonly Numbers[], hits: number, largest: number): boolean {
  if (hits < MIN_HITS || block[0][0] < MIN_COVERAGE * largest) return false;
  return block.length === 1 || symmetricEigen(block)[2].value >= (MIN_COVERAGE / 2) * largest;
}

/**
 * The maps, with NaN replaced by the values that leave the least residual in `(M^-1 + ridge) s = b`. That residual is no
 * larger than the one before the solver masked anything, so every allowance holds as it does for whole maps.
 */
export function filled(observation: Observation, maps: Float64Array, b: Float64Array, ridge = 0): Float64Array {
  const masked = range(maps.length).filter((i) => Number.isNaN(maps[i]));
  if (masked.length === 0) return maps;
  const mostHits = requirePoorlyDetermined(observation, masked);
  // A destriper may leave a masked pixel's samples out of its offsets. That matters if they outnumber its unknowns.
  fc.pre(!observation.baselines || mostHits <= dimensionsOf(observation).stokes);
  const dense = systemOf(observation);
  const apply = (signal: Float64Array): Float64Array => add(dense.precision(signal), signal, ridge);
  const seen = dense.adjointBound(observation.noise.weights ?? new Float64Array(dense.rows).fill(1));
  // With nothing left of the maps, the oracle would only be compared with itself.
  fc.pre(seen.some((weight, i) => weight > 0 && !Number.isNaN(maps[i])));

  const whole = maps.map((value) => (Number.isNaN(value) ? 0 : value));
  const open = masked.filter((i) => seen[i] > 0);
  if (open.length === 0) return whole;
  const columns = new Matrix(open.map((i) => apply(maps.map((_, j) => Number(i === j))))).transpose();
  const { diagonal, leftSingularVectors: u, rightSingularVectors: v } = new SingularValueDecomposition(columns);
  const along = Matrix.rowVector(subtract(b, apply(whole))).mmul(u);
  // The dense oracle's cut for a null eigenvalue.
  const zero = 1e-13 * norm(diagonal);
  const values = v.mmul(Matrix.columnVector(diagonal.map((value, k) => (value > zero ? along.get(0, k) / value : 0))));
  open.forEach((i, k) => (whole[i] = values.get(k, 0)));
  return whole;
}

/** Throws if one of these entries of the maps belongs to a pixel that may not be masked. Gives the most hits in any. */
function requirePoorlyDetermined(observation: Observation, masked: readonly number[]): number {
  const { pixels, bins, stokes } = dimensionsOf(observation);
  const cells = range(bins * pixels).map(() => ({ hits: 0, block: square(stokes, () => 0) }));
  systemOf(observation).entries.forEach((row, t) => {
    const weight = observation.noise.weights?.[t] ?? 1;
    // Peaks that fall in one pixel act as one.
    const responses = new Map<number, number[]>();
    for (const { column, value } of row) {
      const response = responses.get(column % cells.length) ?? range(stokes).fill(0);
      response[Math.floor(column / cells.length)] += value;
      responses.set(column % cells.length, response);
    }
    for (const [cell, response] of responses) {
      const { hits, block } = cells[cell];
      const sums = square(stokes, (i, j) => block[i][j] + weight * response[i] * response[j]);
      cells[cell] = { hits: hits + Math.sign(weight), block: sums };
    }
  });
  const largest = Math.max(...cells.map(({ block }) => block[0][0]));
  for (const cell of new Set(masked.map((i) => i % cells.length))) {
    const { hits, block } = cells[cell];
    if (largest === 0 || !isWellDetermined(block, hits, largest)) continue;
    throw new Violation(
      `It masked pixel ${cell % pixels} of bin ${Math.floor(cell / pixels)}, which is well determined: it has ${hits} ` +
        `samples, and ${Math.round((100 * block[0][0]) / largest)} % of the weight of the best pixel.`,
    );
  }
  return Math.max(...masked.map((i) => cells[i % cells.length].hits));
}
