// Tables that describe an instrument: peaks and bandpasses.
import { InputError } from '../../engine/errors.js';
import type { Beam } from '../../engine/instrument/beam.js';
import { range } from '../../engine/vectors.js';
import { labelOf, readIn, type Column } from './columns.js';
import { namedColumns } from './named-columns.js';
import { unitFor } from './source.js';
import { openTable } from './table.js';
import { convertible, parseUnit } from './units.js';
import { show, type Warn } from './wording.js';

/** Rows of bin, x, y and weight. Offsets are in radians, unless the file says otherwise. */
export function readPeaks(spec: string, bins: number, warn: Warn): Beam {
  const table = openTable(spec, warn);
  const { place } = table.source;
  const spellings = { bin: /^(bin|f)$/, x: /^x$/, y: /^y$/, weight: /^(weight|w|height|amplitude)$/ };
  const [binColumn, x, y, weight] = namedColumns(table, spellings, warn);
  const bin = binColumn.read();
  const outside = bin.find((f) => !Number.isInteger(f) || f < 0 || f >= bins);
  if (outside !== undefined) {
    throw new InputError(`${spec}: a peak is in bin ${outside}, but bins are numbered from 0 to ${bins - 1}.`);
  }
  const [ofX, ofY] = [x, y].map((column) => labelOf(column, place).unit ?? unitFor(table.source, 'rad'));
  if (!ofX !== !ofY && parseUnit(ofX ?? ofY ?? '')?.size !== 1) {
    throw new InputError(`${place}: only one of x and y is marked as in ${show(ofX ?? ofY)}. Mark both.`);
  }
  const [xs, ys] = [readIn(x, 'rad', place, ofX), readIn(y, 'rad', place, ofY)];
  const farthest = xs.reduce((most, value, i) => Math.max(most, Math.hypot(value, ys[i])), 0);
  const speaksOfDegrees = table.source.kind === 'text' && /\b(deg(rees?)?|arcmin)\b/i.test(table.source.notes);
  if (!ofX && (speaksOfDegrees || farthest > Math.PI / 2 || (farthest > 0 && [...xs, ...ys].every(Number.isInteger)))) {
    throw new InputError(
      `${place}: offsets of up to ${farthest} may be degrees. Name the columns x_deg and y_deg, or x_rad and y_rad.`,
    );
  }
  if (!bin.includes(0)) {
    throw new InputError(
      `${place}: bin 0 has no peaks. Bins are numbered from 0: does the file count from 1? If not, give it a peak of weight 0.`,
    );
  }
  const [weights, rows] = [readRatios(weight, place, warn), range(xs.length)];
  return range(bins).map((f) =>
    rows.filter((i) => bin[i] === f).map((i) => ({ x: xs[i], y: ys[i], weight: weights[i] })),
  );
}

/** Rows of a place in the band, in its unit, and the transmission there. */
export function readBandpass(
  spec: string,
  unit: 'rad' | 'GHz',
  warn: Warn,
): [position: number, transmission: number][] {
  const table = openTable(spec, warn);
  const { place } = table.source;
  const spellings = {
    frequency: /^(frequency|freq|nu|ν|[a-z]hz|wavelength|lambda|λ|wave_?number)$/,
    transmission: /^(transmission|response|bandpass|weight|gain)$/,
  };
  const [position, transmission] = namedColumns(table, spellings, warn);
  const { word, unit: stated = unitFor(table.source, unit) } = labelOf(position, place);
  if (!stated && unit === 'GHz' && /^(wave|lambda|λ)/.test(word)) {
    throw new InputError(
      `${place}: column ${show(position.name)} has no unit, but is needed in "GHz". Give its unit, as in "wavelength [mm]".`,
    );
  }
  if (!stated && unit === 'rad' && /^(freq|nu|ν|wave_?number)/.test(word)) {
    warn(`${place}: column ${show(position.name)} is read as a wavelength in radians, which is the band's unit.`);
  }
  const gains = readRatios(transmission, place, warn);
  return Array.from(readIn(position, unit, place, stated), (value, i): [number, number] => [value, gains[i]]).filter(
    ([value]) => Number.isFinite(value),
  );
}

/** Decibels and percentages become plain factors. Any other unit is only a scale. */
function readRatios(column: Column, place: string, warn: Warn): Float64Array {
  const { unit } = labelOf(column, place);
  if (unit === undefined || convertible(unit, 'fraction')) return readIn(column, 'fraction', place);
  if (/db|log/i.test(unit))
    throw new InputError(`${place}: column ${show(column.name)} is in ${show(unit)}. Give a plain factor, % or dB.`);
  warn(`${place}: column ${show(column.name)} is in ${show(unit)}, and is used as a plain factor.`);
  return column.read();
}
