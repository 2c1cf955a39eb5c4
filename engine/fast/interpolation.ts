// Interpolation as a sparse correction to the nearest pixels. The peaks of a sample share many of their corners, so
// the merged row is far shorter than four entries for each peak. kernels/sparse.ts reads it.
import { InputError } from '../errors.js';
import { peakDirection } from '../instrument/beam.js';
import { grayOf, mixedBeam } from '../instrument/mixing.js';
import { beamsOf, dimensionsOf, type Gray, type Observation } from '../instrument/observation.js';
import { rotationAt } from '../instrument/scans.js';
import { binMatrix } from '../mapmaking/colors.js';
import { peakAxis, skyAngle } from '../mapmaking/polarization.js';
import { memoryLimit } from '../memory.js';
import { percentDone, type Work } from '../pacing.js';
import { vectorToPixel } from '../sphere/healpix.js';
import { CORNERS, interpolator } from '../sphere/interpolation.js';
import { rotate } from '../sphere/rotation.js';
import { ADDRESS_SPACE, type Workspace } from './workspace.js';

/** The correction acts on one further map for each part: the gray map, or a copy of each bin. */
export interface Correction {
  readonly parts: readonly Gray[];
  /** For each detector and block, the address of its rows. */
  readonly blocks: readonly number[][];
  /** For each part, pixel and Stokes parameter, the correction's own diagonal of `A^T N^-1 A` for white noise. */
  readonly squares: Float64Array;
  /** Turns the rows' pixels into slots, once those are known. */
  readonly relabel: (slotOfPixel: Uint32Array, slots: number) => void;
}

/** Sets `touched` in the pixels that it reaches. `order` has the time step of each sorted sample. */
export function* layOutCorrection(
  workspace: Workspace,
  observation: Observation,
  { order, blockSize }: { order: Uint32Array; blockSize: number },
  touched: Uint8Array,
): Work<Correction | undefined> {
  const parts = partsOf(observation);
  if (parts.length === 0) return undefined;
  const { pixels, bins, stokes, samples, detectors, rows } = dimensionsOf(observation);
  const { sigma, weights } = observation.noise;
  const [squares, first] = [new Float64Array(parts.length * pixels * stokes), workspace.used];
  const blocks: number[][] = [];
  const stored: { at: number; count: number }[] = [];
  for (let detector = 0; detector < detectors; detector++) {
    const { rowAt, longest } = rowsOf(observation, detector, parts);
    const [columns, values] = [new Uint32Array(blockSize * longest), new Float64Array(blockSize * longest)];
    blocks.push([]);
    for (let start = 0; start < samples; start += blockSize) {
      const ends = new Uint32Array(blockSize);
      let count = 0;
      order.subarray(start, start + blockSize).forEach((t, i) => {
        const end = rowAt(t, columns, values, count);
        const weight = (weights?.[detector * samples + t] ?? 1) / sigma ** 2;
        for (; count < end; count++) squares[columns[count]] += weight * values[count] ** 2;
        ends[i] = count;
      });
      ends.fill(count, samples - start);
      for (let i = 0; i < count; i++) touched[Math.floor(columns[i] / stokes) % pixels] = 1;
      const at = workspace.storeWords(columns.subarray(0, count));
      const fields = [workspace.storeWords(ends), at, workspace.storeDoubles(values.subarray(0, count))];
      blocks[detector].push(workspace.storeWords(fields));
      stored.push({ at, count });
      const done = detector * samples + Math.min(samples, start + blockSize);
      requireRoom(first + ((workspace.used - first) * rows) / done);
      yield percentDone('Interpolating', done, rows);
    }
  }
  const relabel: Correction['relabel'] = (slotOfPixel, slots) => {
    const labels = new Uint32Array(squares.length).map((_, column) => {
      const cell = Math.floor(column / stokes);
      return ((bins + Math.floor(cell / pixels)) * slots + slotOfPixel[cell % pixels]) * stokes + (column % stokes);
    });
    for (const { at, count } of stored) {
      const columns = workspace.words(at, count);
      for (let i = 0; i < count; i++) columns[i] = labels[columns[i]];
    }
  };
  return { parts, blocks, squares, relabel };
}

function partsOf(observation: Observation): Gray[] {
  if (observation.interpolation === 'bilinear-gray') return [grayOf(observation)];
  const bins = observation.interpolation === 'bilinear' ? observation.beam.length : 0;
  return binMatrix(bins, (f, g) => Number(f === g)).map((unit) => ({ sky: unit, shares: unit }));
}

/** `rowAt` writes a sample's entries from `start` on, and returns where they end. Columns are [part][pixel][stokes]. */
function rowsOf(
  observation: Observation,
  detector: number,
  parts: readonly Gray[],
): { rowAt: (t: number, columns: Uint32Array, values: Float64Array, start: number) => number; longest: number } {
  const { nside, pointing, polarizationAngles: angles, polarizationEfficiencies: efficiencies } = observation;
  const { pixels, stokes, samples } = dimensionsOf(observation);
  const skies = observation.beam.map((_, f) => parts.map(({ sky }) => sky[f]));
  const peaks = mixedBeam(beamsOf(observation)[detector], skies).flatMap((own, part) =>
    own.map((peak) => ({ part, weight: peak.weight, direction: peakDirection(peak), axis: peakAxis(peak) })),
  );
  const [cornersOf, placeOf] = [interpolator(nside), new Int32Array(parts.length * pixels).fill(-1)];
  const response = Float64Array.of(1, 0, 0);
  return {
    longest: peaks.length * (CORNERS + 1) * stokes,
    rowAt(t, columns, values, start) {
      const [toSky, row] = [rotationAt(pointing, t), detector * samples + t];
      let end = start;
      for (const { part, weight, direction, axis } of peaks) {
        const place = rotate(toSky, direction);
        if (angles) {
          const twoGamma = 2 * (skyAngle(place, rotate(toSky, axis)) + angles[row]);
          response[1] = (efficiencies?.[row] ?? 1) * Math.cos(twoGamma);
          response[2] = (efficiencies?.[row] ?? 1) * Math.sin(twoGamma);
        }
        const corners = cornersOf(place);
        for (let k = 0; k <= CORNERS; k++) {
          const cell = part * pixels + (k < CORNERS ? corners.pixels[k] : vectorToPixel(nside, place));
          const share = k < CORNERS ? weight * corners.weights[k] : -weight;
          if (placeOf[cell] < 0) {
            placeOf[cell] = end;
            for (let s = 0; s < stokes; s++, end++) {
              columns[end] = cell * stokes + s;
              values[end] = 0;
            }
          }
          for (let s = 0; s < stokes; s++) values[placeOf[cell] + s] += share * response[s];
        }
      }
      for (let i = start; i < end; i += stokes) placeOf[columns[i] / stokes] = -1;
      return end;
    },
  };
}

function requireRoom(bytes: number): void {
  const room = Math.min(ADDRESS_SPACE, memoryLimit());
  if (bytes <= room) return;
  throw new InputError(
    `Interpolation would take about ${(bytes / 1e9).toPrecision(2)} GB, but the fast engine has ` +
      `${(room / 1e9).toPrecision(2)}. Use fewer samples, detectors or peaks.`,
  );
}
