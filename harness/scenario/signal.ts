// Maps that a user hands to `solve` or `check`: one for each bin and Stokes parameter.
import { InputError } from '../../engine/errors.js';
import { rotateStokes, type Frame } from '../../engine/sphere/frames.js';
import { concatenate, range, split } from '../../engine/vectors.js';
import { readMaps } from '../formats/maps.js';
import { everyBin } from '../formats/stokes.js';
import { convert } from '../formats/units.js';
import { warnOfFrequencies } from './bin-frequencies.js';
import type { Source } from './experiment.js';

export interface StatedSignal {
  /** `(Nf, Np)`, or `(3, Nf, Np)` with polarization. Unseen pixels are NaN. */
  readonly values: Float64Array;
  readonly unit?: string;
  readonly frame?: Frame;
  readonly place: string;
}

export function readStatedSignal(source: Source, file: string): StatedSignal {
  const { scenario, warn } = source;
  const read = readMaps(file, { warn });
  if (read.nside !== scenario.nside) {
    throw new InputError(`${file} holds maps of nside ${read.nside}, but the scenario needs nside ${scenario.nside}.`);
  }
  const maps = everyBin(read, !!scenario.polarization, scenario.band.bins, file);
  const frequencies = maps.slice(0, scenario.band.bins).map((map) => read.frequenciesGHz[read.maps.indexOf(map)]);
  // One frequency for a file of several bins is that of the whole band.
  if (frequencies.length === 1 || new Set(frequencies).size > 1) warnOfFrequencies(source, file, frequencies);
  return { values: concatenate(maps), unit: read.unit, frame: read.frame, place: file };
}

/** The values in the data's unit. */
export function signalInUnit({ values, unit, place }: StatedSignal, dataUnit: string | undefined): Float64Array {
  return convert(values, unit, dataUnit, `${place}, to go with the data,`);
}

/** A true sky, in the data's unit and frame. Unseen pixels are empty sky. */
export function truthFor(
  { scenario: { nside, band }, warn }: Source,
  stated: StatedSignal,
  { unit, frame }: { unit?: string; frame?: Frame },
): Float64Array {
  const values = signalInUnit(stated, unit).map((value) => value || 0);
  const from = stated.frame;
  if (!from || !frame || from === frame) return values;
  warn(`${stated.place}: is ${from}, and is rotated to ${frame}, which smooths it over about a pixel.`);
  const stokes = split(values, values.length / (12 * nside ** 2 * band.bins)).map((part) => split(part, band.bins));
  const bins = range(band.bins).map((f) =>
    rotateStokes(
      stokes.map((maps) => maps[f]),
      nside,
      from,
      frame,
    ),
  );
  return concatenate(stokes.flatMap((_, s) => bins.map((maps) => maps[s])));
}
