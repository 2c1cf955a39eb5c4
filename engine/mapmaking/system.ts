import { peakCount } from '../instrument/beam.js';
import { inverseNoise } from '../instrument/noise.js';
import { beamsOf, dimensionsOf, type Observation } from '../instrument/observation.js';
import { requireMemory } from '../memory.js';
import { split, sum } from '../vectors.js';
import { stackRows, type Operator } from './operator.js';
import { bytesPerEntry, pointingOperator, pointingTable, type PointingTable } from './pointing.js';
import { polarizedOperator } from './polarization.js';

/** The matrices of `d = A s + n` (eq. 2.1). */
export interface MapmakingSystem {
  /** `A`. */
  readonly pointing: Operator;
  /** `N^-1`. */
  readonly inverseNoise: (data: Float64Array) => Float64Array;
  /** One for each detector. */
  readonly tables: readonly PointingTable[];
}

export function mapmakingSystem(observation: Observation): MapmakingSystem {
  const { nside, pointing, noise, polarizationAngles, polarizationEfficiencies } = observation;
  const { samples, detectors } = dimensionsOf(observation);
  const beams = beamsOf(observation);
  requireMemory(
    'The reference engine',
    systemBytes(observation),
    'Use fewer samples, bins or peaks, or the fast engine, which recomputes what does not fit.',
  );
  const tables = beams.map((beam) => pointingTable(nside, beam, pointing));
  const angles = polarizationAngles && split(polarizationAngles, detectors);
  const efficiencies = polarizationEfficiencies && split(polarizationEfficiencies, detectors);
  const blocks = tables.map((table, i) =>
    angles ? polarizedOperator(table, beams[i], pointing, angles[i], efficiencies?.[i]) : pointingOperator(table),
  );
  return { pointing: stackRows(blocks), inverseNoise: inverseNoise(noise, samples, detectors), tables };
}

/** `A^T N^-1 d`, the right side of eq. 2.19. */
export function projectData(system: MapmakingSystem, data: Float64Array): Float64Array {
  return system.pointing.transpose(system.inverseNoise(data));
}

/** `M^-1 s = A^T N^-1 A s` (eq. 2.6). */
export function applyPrecision(system: MapmakingSystem, signal: Float64Array): Float64Array {
  return projectData(system, system.pointing.apply(signal));
}

/** The tables, and the dozen vectors that a solve holds. */
function systemBytes(observation: Observation): number {
  const { samples, stokes, rows, columns } = dimensionsOf(observation);
  const entries = samples * sum(beamsOf(observation).map(peakCount));
  return entries * (bytesPerEntry(observation.nside) + (stokes === 3 ? 24 : 0)) + 8 * (4 * rows + 8 * columns);
}
