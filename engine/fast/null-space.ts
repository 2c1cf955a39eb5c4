// The part of the null space that is known without solving: cells that nothing sees, and monopoles that cancel.
import { binGains } from '../instrument/beam.js';
import { beamsOf } from '../instrument/observation.js';
import { add, dot, norm, scale } from '../vectors.js';
import type { FastSystem } from './system.js';

/** Detectors whose gains differ by less than this, once scaled, see the same monopole. */
const SAME_GAINS = 1e-10;

/** The orthogonal projection, in place, that removes that part from a vector. */
export function nullSpaceRemover(system: FastSystem): (vector: Float64Array) => void {
  const { slots, dimensions } = system.cells;
  const { bins, stokes } = dimensions;
  const seen = new Uint8Array(system.hits().map(Math.sign));
  const counts = new Float64Array(bins);
  seen.forEach((isSeen, cell) => (counts[cell % bins] += isSeen));
  // Coordinates are along each bin's uniform map of unit norm, which has this value in every seen cell.
  const levels = counts.map((count) => (count > 0 ? count ** -0.5 : 0));
  const measured = orthonormalized(
    beamsOf(system.observation).map((beam) => Float64Array.from(binGains(beam), (gain, f) => gain * levels[f])),
  );

  return (vector) => {
    const totals = new Float64Array(bins);
    for (let slot = 0, cell = 0; slot < slots; slot++) {
      for (let f = 0; f < bins; f++, cell++) {
        if (seen[cell]) totals[f] += vector[cell * stokes];
        else for (let s = 0; s < stokes; s++) vector[cell * stokes + s] = 0;
      }
    }
    const monopoles = totals.map((total, f) => total * levels[f]);
    const offsets = without(monopoles, measured).map((amplitude, f) => amplitude * levels[f]);
    for (let slot = 0, cell = 0; slot < slots; slot++) {
      for (let f = 0; f < bins; f++, cell++) vector[cell * stokes] -= seen[cell] * offsets[f];
    }
  };
}

function orthonormalized(vectors: readonly Float64Array[]): Float64Array[] {
  const basis: Float64Array[] = [];
  for (const vector of vectors) {
    const rest = without(without(vector, basis), basis);
    if (norm(rest) > SAME_GAINS * norm(vector)) basis.push(scale(rest, 1 / norm(rest)));
  }
  return basis;
}

function without(vector: Float64Array, basis: readonly Float64Array[]): Float64Array {
  return basis.reduce((rest, unit) => add(rest, unit, -dot(rest, unit)), vector);
}
