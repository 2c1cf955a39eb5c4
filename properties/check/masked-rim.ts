// Maps may leave the rim out. Its values are large and differ between right solvers, so the equations that involve
// them cannot be evaluated: searching for a rim that fits is as ill conditioned as the square of `M^-1`.
import type { Beam } from '../../engine/instrument/beam.js';
import { leveled } from '../../engine/jobs/leveling.js';
import { randomStream } from '../../engine/random.js';
import { norm, subtract } from '../../engine/vectors.js';
import type { NormalEquations } from './normal-equations.js';

/** For each bin and pixel: the hits, and the hits with the rim set to zero. */
export interface Coverage {
  readonly hits: Float64Array;
  readonly seen: Float64Array;
}

/** `given` without NaN: our values on the rim, moved to the level of its monopole colors, and zero elsewhere. */
export function filledIn(
  given: Float64Array,
  ours: Float64Array,
  beams: readonly Beam[],
  { hits, seen }: Coverage,
): Float64Array {
  const difference = given.map((value, i) => (Number.isFinite(value) ? value - ours[i] : 0));
  const offset = subtract(difference, leveled(difference, beams, seen));
  return given.map((value, i) => {
    if (Number.isFinite(value)) return value;
    return seen[i % seen.length] === 0 && hits[i % hits.length] > 0 ? ours[i] + offset[i] : 0;
  });
}

/**
 * The residual of the equations that involve no masked cell of the rim, and the number of the others. It is part of
 * the residual that the maps had before they were masked, whatever their rim held.
 */
export async function residualAwayFromRim(
  { b, apply }: NormalEquations,
  given: Float64Array,
  filled: Float64Array,
  { hits, seen }: Coverage,
): Promise<{ residual: number; unjudgedCells: number }> {
  const masked = (i: number): boolean =>
    !Number.isFinite(given[i]) && seen[i % seen.length] === 0 && hits[i % hits.length] > 0;
  // Random values, so that the terms of an equation do not cancel.
  const probe = randomStream(0, 'masked rim').normals(given.length);
  const reached = await apply(probe.map((value, i) => (masked(i) ? value : 0)));
  const left = norm(subtract(b, await apply(filled)).filter((_, i) => reached[i] === 0));
  return { residual: left === 0 ? 0 : left / norm(b), unjudgedCells: reached.filter((value) => value !== 0).length };
}
