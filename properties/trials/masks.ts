// Masked cells in maps too large for the dense oracle to fill in.
import fc from 'fast-check';
import { square } from '../../analytic/arrays.js';
import type { StreamingSystem } from '../../analytic/streaming-system.js';
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import { range } from '../../engine/vectors.js';
import { isWellDetermined } from '../generators/masks.js';
import { none, type Measurement } from '../measurement.js';

export interface Unmasked {
  /** With 0 in the masked cells. */
  readonly maps: Float64Array;
  /** Puts 0 in place of the equations that hold a masked cell. */
  readonly judged: (vector: Float64Array) => Float64Array;
  /** Empty if no cell that was hit is masked. */
  readonly counts: Measurement[];
}

/** `hits` is the number of terms of `A` in each column. */
export async function unmasked(
  observation: Observation,
  system: StreamingSystem,
  hits: Float64Array,
  given: Float64Array,
): Promise<Unmasked> {
  if (!given.includes(NaN)) return { maps: given, judged: (vector) => vector, counts: [] };
  const maps = given.map((value) => value || 0);
  const masked = given.map((value, i) => Number(Number.isNaN(value) && hits[i] > 0));
  if (!masked.includes(1)) return { maps, judged: (vector) => vector, counts: [] };
  const wronglyMasked = wellDetermined(observation, system, masked);
  // Correlated noise puts every cell in every equation, and baselines nearly so.
  const { noise, baselines } = observation;
  fc.pre(wronglyMasked > 0 || !(noise.correlation ?? noise.stretches ?? baselines));
  const touching = (await system.forward(masked, 'count')).map((count, t) => count * system.inverseVariances[t]);
  const open = await system.adjoint(touching, 'count');
  return {
    maps,
    judged: (vector) => vector.map((value, i) => (open[i] > 0 ? 0 : value)),
    counts: [none('pixels that are masked, though they are well determined', wronglyMasked)],
  };
}

function wellDetermined(observation: Observation, system: StreamingSystem, masked: Float64Array): number {
  const { bins, pixels, stokes } = dimensionsOf(observation);
  const cells = bins * pixels;
  const blocks = new Map<number, { block: number[][]; hits: number }>();
  system.inverseVariances.forEach((weight, row) => {
    const responses = new Map<number, number[]>();
    for (const { column, value } of weight > 0 ? system.row(row) : []) {
      const response = responses.get(column % cells) ?? range(stokes).fill(0);
      response[Math.floor(column / cells)] += value;
      responses.set(column % cells, response);
    }
    for (const [cell, response] of responses) {
      const before = blocks.get(cell);
      const block = square(stokes, (i, j) => (before?.block[i][j] ?? 0) + weight * response[i] * response[j]);
      blocks.set(cell, { block, hits: (before?.hits ?? 0) + 1 });
    }
  });
  const largest = [...blocks.values()].reduce((most, { block }) => Math.max(most, block[0][0]), 0);
  return [...blocks].filter(
    ([cell, { block, hits }]) =>
      range(stokes).some((s) => masked[s * cells + cell]) && isWellDetermined(block, hits, largest),
  ).length;
}
