// Maps may leave the rim out. Its values are large and differ between right solvers, so the equations that involve
// them cannot be evaluated: searching for a rim that fits is as ill conditioned as the square of `M^-1`.
import type { Beam } from '../../engine/instrument/beam.js';
import { randomStream } from '../../engine/random.js';
import { norm, subtract } from '../../engine/vectors.js';
import { leveled } from '../leveling.js';
import type { NormalEquations } from './normal-equations.js';

/** For each cell, whether the maps leave it out though it is on the rim, where the data touch it. */
export function maskedRim(given: Float64Array, hits: Float64Array, seen: Float64Array): boolean[] {
  return Array.from(
    given,
    (value, i) => !Number.isFinite(value) && seen[i % seen.length] === 0 && hits[i % hits.length] > 0,
  );
}

/** `given` without NaN: our values on the rim, moved to the level of its monopole colors, and zero elsewhere. */
export function filledIn(
  given: Float64Array,
  ours: Float64Array,
  beams: readonly Beam[],
  seen: Float64Array,
  masked: readonly boolean[],
): Float64Array {
  const difference = given.map((value, i) => (Number.isFinite(value) ? value - ours[i] : 0));
  const offset = subtract(difference, leveled(difference, beams, seen));
  return given.map((value, i) => (masked[i] ? ours[i] + offset[i] : Number.isFinite(value) ? value : 0));
}

/**
 * The residual of the equations that involve no masked cell of the rim, and the number of the others. It is part of
 * the residual that the maps had before they were masked, whatever their rim held.
 */
export async function residualAwayFromRim(
  { b, apply }: NormalEquations,
  filled: Float64Array,
  masked: readonly boolean[],
): Promise<{ residual: number; unjudgedCells: number }> {
  // Random values, so that the terms of an equation do not cancel.
  const probe = randomStream(0, 'masked rim').normals(filled.length);
  const reached = await apply(probe.map((value, i) => (masked[i] ? value : 0)));
  const left = norm(subtract(b, await apply(filled)).filter((_, i) => reached[i] === 0));
  return { residual: left === 0 ? 0 : left / norm(b), unjudgedCells: reached.filter((value) => value !== 0).length };
}
