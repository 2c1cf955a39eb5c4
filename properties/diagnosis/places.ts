// Words for which samples and cells are wrong, and a search for them.
import { pixelCenter } from '../../analytic/pixels.js';
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';

export function written(value: number): string {
  if (Number.isInteger(value) && Math.abs(value) < 1e9) return (value + 0).toLocaleString('en-US');
  const rounded = Number(value.toPrecision(3));
  return Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e5 ? String(rounded) : rounded.toExponential();
}

/** A ratio with enough digits to show how it differs from 1. */
export function writtenRatio(ratio: number): string {
  const gap = ratio - 1;
  if (Math.abs(gap) < 0.01) return `(1 ${gap < 0 ? '-' : '+'} ${written(Math.abs(gap))})`;
  return written(Math.abs(ratio) < 1e-9 ? 0 : ratio);
}

/** Some of the things that are numbered from 0 to `total - 1`, given in ascending order without repeats. */
export function someOf(noun: string, indices: readonly number[], total: number): string {
  const [{ length }, first, last] = [indices, indices[0], indices[indices.length - 1]];
  const among = `of ${written(total)}`;
  if (length === 1) return `${noun} ${written(first)} ${among}`;
  if (length === total) return `${total === 2 ? 'both' : `all ${written(total)}`} ${noun}s`;
  const step = indices[1] - first;
  if (indices.every((index, i) => index === first + i * step) && (step === 1 || length > 3))
    return `${noun}s ${written(first)} to ${written(last)}${step > 1 ? ` in steps of ${written(step)}` : ''}, ${among}`;
  if (length <= 5) return `${noun}s ${indices.map(written).join(', ')}, ${among}`;
  return `${written(length)} ${noun}s ${among}, from ${written(first)} to ${written(last)}`;
}

export function describeRows(observation: Observation, rows: readonly number[]): string {
  const { samples, detectors } = dimensionsOf(observation);
  const times = distinct(rows.map((row) => row % samples));
  const inDetectors = distinct(rows.map((row) => Math.floor(row / samples)));
  const thetas = times.map((t) => observation.pointing[3 * t]).sort((a, b) => a - b);
  const [north, south] = [thetas[0], thetas[thetas.length - 1]];
  const share = (Math.cos(north) - Math.cos(south)) / 2;
  // A region is named only where so many samples would hardly fall in it by chance.
  const isRegional = times.length < samples && times.length * share ** (times.length - 1) < 1e-4;
  return (
    someOf('sample', times, samples) +
    (detectors > 1 ? `, in ${someOf('detector', inDetectors, detectors)}` : '') +
    (isRegional ? `, all with the boresight ${colatitudes(north, south)}` : '')
  );
}

export function describeCells(observation: Observation, columns: readonly number[]): string {
  const { pixels, bins, stokes } = dimensionsOf(observation);
  const places = distinct(columns.map((column) => column % pixels));
  const maps = distinct(columns.map((column) => Math.floor(column / pixels)));
  const [north, south] = [places[0], places[places.length - 1]].map((pixel) => colatitudeOf(observation, pixel));
  const region = places.length < pixels && observation.nside > 2 ? ` (${colatitudes(north, south)})` : '';
  const inMaps = bins * stokes > 1 ? `, in ${describeMaps(observation, maps)}` : '';
  return someOf('pixel', places, pixels) + region + inMaps;
}

/** Maps are numbered as they lie in a signal. */
export function describeMaps(observation: Observation, maps: readonly number[]): string {
  const { bins, stokes } = dimensionsOf(observation);
  const parameters = distinct(maps.map((map) => Math.floor(map / bins))).map((s) => 'IQU'[s]);
  const inBins = someOf(observation.mixing ? 'map' : 'bin', distinct(maps.map((map) => map % bins)), bins);
  return stokes === 1 ? inBins : parameters.join(' and ') + (bins > 1 ? ` of ${inBins}` : '');
}

export function describeCell(observation: Observation, column: number): string {
  const { pixels, bins, stokes } = dimensionsOf(observation);
  const map = Math.floor(column / pixels);
  return `${stokes > 1 ? `${'IQU'[Math.floor(map / bins)]} of ` : ''}${observation.mixing ? 'map' : 'bin'} ${map % bins}, pixel ${written(column % pixels)}`;
}

export function describeRow(observation: Observation, row: number): string {
  const { samples, detectors } = dimensionsOf(observation);
  return `sample ${written(row % samples)}${detectors > 1 ? ` of detector ${Math.floor(row / samples)}` : ''}`;
}

export interface Found {
  readonly indices: number[];
  /** Whether the search ran to its end. */
  readonly complete: boolean;
}

/** The first indices below `total` that are wrong, found by halving, with at most `tests` tests of a range. */
export async function search(
  total: number,
  limits: { readonly tests: number; readonly finds: number },
  isWrongIn: (from: number, to: number) => Promise<boolean>,
): Promise<Found> {
  const indices: number[] = [];
  const open = [[0, total]];
  for (let tests = 0; tests < limits.tests && indices.length < limits.finds; tests++) {
    const next = open.pop();
    if (!next) break;
    const [from, to] = next;
    if (!(await isWrongIn(from, to))) continue;
    const middle = Math.floor((from + to) / 2);
    if (to - from === 1) indices.push(from);
    else open.push([middle, to], [from, middle]);
  }
  return { indices, complete: open.length === 0 };
}

/** The vector, with zeros outside that range. */
export function confined(vector: Float64Array, from: number, to: number): Float64Array {
  return vector.slice().fill(0, 0, from).fill(0, to);
}

export function unitVector(length: number, at: number): Float64Array {
  return new Float64Array(length).fill(1, at, at + 1);
}

function colatitudeOf({ nside }: Observation, pixel: number): number {
  return Math.acos(pixelCenter(nside, pixel)[2]);
}

function colatitudes(north: number, south: number): string {
  const [from, to] = [Math.floor((north * 180) / Math.PI), Math.ceil((south * 180) / Math.PI)];
  return `at colatitudes of ${from} to ${to} degrees`;
}

function distinct(values: readonly number[]): number[] {
  return [...new Set(values)].sort((a, b) => a - b);
}
