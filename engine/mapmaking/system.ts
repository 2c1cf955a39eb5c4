import { peakCount } from '../instrument/beam.js';
import { beamsOf, dimensionsOf, type Observation } from '../instrument/observation.js';
import { streamsOf, type Stream } from '../instrument/streams.js';
import { requireMemory } from '../memory.js';
import { sum } from '../vectors.js';
import { compose, stackColumns, stackRows, transposed, type Operator } from './operator.js';
import { bytesPerEntry, pointingOperator, pointingTable, type PointingTable } from './pointing.js';
import { polarizedOperator } from './polarization.js';
import { weightingOf } from './weighting.js';

/** The matrices of `d = A s + n` (eq. 2.1). */
export interface MapmakingSystem {
  /** `A`. */
  readonly pointing: Operator;
  /** `N^-1`. */
  readonly weighting: Operator;
  /** `A^T N^-1`, which takes data to the right side of eq. 2.19. */
  readonly projection: Operator;
  /** `M^-1 = A^T N^-1 A` (eq. 2.6). */
  readonly precision: Operator;
  readonly streams: readonly Stream[];
  /** Where the peaks of each stream fall. */
  readonly tables: readonly PointingTable[];
}

/** The parts of the signal, in order, and how a stream sees each. */
type Blocks = Record<string, (table: PointingTable, stream: Stream) => Operator>;

const INTENSITY: Blocks = { intensity: (table) => pointingOperator(table) };
const POLARIZED: Blocks = { ...INTENSITY, polarization: polarizedOperator };

export function mapmakingSystem(observation: Observation): MapmakingSystem {
  requireMemory(
    'The reference engine',
    systemBytes(observation),
    'Use fewer samples, bins or peaks, or the fast engine, which recomputes what does not fit.',
  );
  const streams = streamsOf(observation);
  const blocks = Object.values(observation.polarizationAngles ? POLARIZED : INTENSITY);
  const tables = streams.map(({ nside, beam, pointing }) => pointingTable(nside, beam, pointing));
  const A = stackRows(streams.map((stream, i) => stackColumns(blocks.map((block) => block(tables[i], stream)))));
  const weighting = weightingOf(streams);
  const projection = compose(transposed(A), weighting);
  return { pointing: A, weighting, projection, precision: compose(projection, A), streams, tables };
}

/** The tables, and the dozen vectors that a solve holds. */
function systemBytes(observation: Observation): number {
  const { samples, stokes, rows, columns } = dimensionsOf(observation);
  const entries = samples * sum(beamsOf(observation).map(peakCount));
  return entries * (bytesPerEntry(observation.nside) + (stokes === 3 ? 24 : 0)) + 8 * (4 * rows + 8 * columns);
}
