import { peakCount } from '../instrument/beam.js';
import { withMixingInBeams } from '../instrument/mixing.js';
import { beamsOf, dimensionsOf, type Observation } from '../instrument/observation.js';
import { streamsOf, type Stream } from '../instrument/streams.js';
import { requireMemory } from '../memory.js';
import { summed } from '../ranks.js';
import { CORNERS } from '../sphere/interpolation.js';
import { sum } from '../vectors.js';
import type { Destriper } from './destriping.js';
import {
  acrossMaps,
  added,
  complement,
  compose,
  stackColumns,
  stackRows,
  transposed,
  type Operator,
} from './operator.js';
import { outsideSystem } from './outside.js';
import { interpolatedPart } from './pixel-means.js';
import { bytesPerEntry, cornerTables, pointingOperator, pointingTable, type PointingTable } from './pointing.js';
import { polarizedOperator } from './polarization.js';
import { destriperOf, weightingOf } from './weighting.js';

/** The matrices of `d = A s + n` (eq. 2.1). */
export interface MapmakingSystem {
  /** `A`. */
  readonly pointing: Operator;
  /** `N^-1`, with any baselines taken out. */
  readonly weighting: Operator;
  readonly destriper?: Destriper;
  /** `A^T N^-1`, which takes data to the right side of eq. 2.19. */
  readonly projection: Operator;
  /** `M^-1 = A^T N^-1 A` (eq. 2.6), and that of any outside maps. */
  readonly precision: Operator;
  readonly streams: readonly Stream[];
  /** Where the peaks of each stream fall. */
  readonly tables: readonly PointingTable[];
}

/** The parts of the signal, in order, and how a stream sees each. */
type Blocks = Record<string, (table: PointingTable, stream: Stream) => Operator>;

const INTENSITY: Blocks = { intensity: (table) => pointingOperator(table) };
const POLARIZED: Blocks = { ...INTENSITY, polarization: polarizedOperator };

export function mapmakingSystem(given: Observation): MapmakingSystem {
  const observation = withMixingInBeams(given);
  requireMemory(
    'The reference engine',
    systemBytes(observation),
    'Use fewer samples, bins or peaks, or the fast engine, which recomputes what does not fit.',
  );
  const streams = streamsOf(observation);
  const tables = streams.map(({ nside, beam, pointing }) => pointingTable(nside, beam, pointing));
  const own = pointingOf(observation, streams, tables);
  const A = { ...own, transpose: (data: Float64Array) => summed(observation, own.transpose(data)) };
  const destriper = destriperOf(observation);
  const weighting = destriper?.weighting ?? weightingOf(streams);
  const projection = compose(transposed(A), weighting);
  const outside = outsideSystem(observation);
  const precision = added([compose(projection, A), ...(outside ? [outside.precision] : [])]);
  return { pointing: A, weighting, destriper, projection, precision, streams, tables };
}

function pointingOf(observation: Observation, streams: readonly Stream[], tables: readonly PointingTable[]): Operator {
  const { polarizationAngles, interpolation } = observation;
  const blocks = Object.values(polarizationAngles ? POLARIZED : INTENSITY);
  const through = (table: PointingTable, stream: Stream): Operator =>
    stackColumns(blocks.map((block) => block(table, stream)));
  const nearest = (): Operator => stackRows(streams.map((stream, i) => through(tables[i], stream)));
  const part = interpolatedPart(observation);
  if (!part) return nearest();

  const bilinear = stackRows(
    streams.map((own) => added(cornerTables(own.nside, own.beam, own.pointing).map((table) => through(table, own)))),
  );
  if (interpolation === 'bilinear') return bilinear;

  // The gray map is the bright one, so it has most to gain. Interpolated colors would be all but null on large scales.
  const { stokes, pixels } = dimensionsOf(observation);
  const grayPart = acrossMaps(part, stokes, pixels);
  return added([compose(bilinear, grayPart), compose(nearest(), complement(grayPart))]);
}

/** The tables, and the dozen vectors that a solve holds. */
function systemBytes(observation: Observation): number {
  const { samples, stokes, rows, columns } = dimensionsOf(observation);
  const entries = samples * sum(beamsOf(observation).map(peakCount));
  const nearest = bytesPerEntry(observation.nside) + (stokes === 3 ? 24 : 0);
  const corners = (observation.interpolation ?? 'nearest') === 'nearest' ? 0 : CORNERS;
  return entries * (nearest + corners * (nearest + 8)) + 8 * (4 * rows + 8 * columns);
}
