// Maps that a user hands to `solve` or `check`: one for each bin and Stokes parameter.
import { InputError } from '../../engine/errors.js';
import { rotateStokes, type Frame } from '../../engine/sphere/frames.js';
import { chunks, concatenate, range, split } from '../../engine/vectors.js';
import { mapAs, readMaps } from '../formats/maps.js';
import { everyBin } from '../formats/stokes.js';
import { convert } from '../formats/units.js';
import { requireFrequencies } from './bin-frequencies.js';
import type { Data } from './data.js';
import type { Source } from './experiment.js';
import type { Scenario } from './schema/scenario.js';

export interface StatedSignal {
  /** `(Nf, Np)`, or `(3, Nf, Np)` with polarization. Unseen pixels are NaN. */
  readonly values: Float64Array;
  readonly unit?: string;
  readonly frame?: Frame;
  readonly place: string;
  /** Of polarized maps whose file states no POLCCONV. */
  readonly lacksConvention?: boolean;
  /** Of a file of Q and U alone. Its I is unseen. */
  readonly lacksI?: boolean;
}

/** How many maps `solve` makes for each Stokes parameter. */
export function mapCount({ band, solveFor: { components, subBands, colors, mixing } = {} }: Scenario): number {
  return components?.length ?? subBands ?? colors ?? mixing?.[0].length ?? band.bins;
}

/** A true sky, which has a map for each bin whatever is solved for. */
export function readStatedSky(source: Source, file: string): StatedSignal {
  return readStatedSignal({ ...source, scenario: { ...source.scenario, solveFor: undefined } }, file);
}

/** The maps that the scenario solves for. */
export function readStatedSignal(source: Source, file: string): StatedSignal {
  const { scenario, warn } = source;
  const read = readMaps(file, { warn });
  if (read.nside !== scenario.nside) {
    throw new InputError(`${file} holds maps of nside ${read.nside}, but the scenario needs nside ${scenario.nside}.`);
  }
  const [polarized, bins] = [!!scenario.polarization, mapCount(scenario)];
  const places = chunks(everyBin(read, polarized, bins, file, warn), bins).flatMap((own) =>
    byComponent(scenario, own, read.names),
  );
  const frequencies = places.slice(0, bins).map((i) => read.frequenciesGHz[i]);
  // One frequency for a file of several bins is that of the whole band.
  if (!scenario.solveFor && (frequencies.length === 1 || new Set(frequencies).size > 1))
    requireFrequencies(scenario, file, frequencies);
  const maps = places.map((i, k) => mapAs(read, i, polarized && k >= places.length - bins, file));
  const missing = new Float64Array(polarized ? (3 * bins - maps.length) * maps[0].length : 0).fill(NaN);
  if (missing.length) warn(`${file}: has Q and U alone, so I is left out.`);
  const values = concatenate([missing, ...maps]);
  return {
    values,
    unit: read.unit,
    frame: read.frame,
    place: file,
    lacksI: missing.length > 0,
    lacksConvention: polarized && places.slice(-bins).every((i) => !read.conventions[i]),
  };
}

/** Columns that are named for the components are taken by their names, and others in order. */
function byComponent({ solveFor }: Scenario, places: number[], names: readonly string[]): number[] {
  const stems = (solveFor?.components ?? []).map((own) => (typeof own === 'string' ? own : own.name).slice(0, 4));
  const named = stems.flatMap((stem) => places.find((i) => names[i].toLowerCase().includes(stem)) ?? []);
  return new Set(named).size === places.length ? named : places;
}

/** The values in the data's unit, and with COSMO's sign of U. What the maps do not state is as in the data's files. */
export function signalFor(stated: StatedSignal, { unit, ofMaps }: Pick<Data, 'unit' | 'ofMaps'>): Float64Array {
  const values = convert(stated.values, stated.unit ?? ofMaps?.unit, unit, `${stated.place}, to go with the data,`);
  if (!stated.lacksConvention || !ofMaps?.conventions.includes('IAU')) return values;
  if (ofMaps.conventions.includes('COSMO')) {
    throw new InputError(
      `${stated.place}: states no POLCCONV, and the job that saved the data uses both COSMO and IAU. Add that card.`,
    );
  }
  return values.map((value, i) => (3 * i < 2 * values.length ? value : -value));
}

/** A true sky, in the data's unit and frame. Unseen pixels are empty sky. */
export function truthFor(
  { scenario: { nside, band }, warn }: Source,
  stated: StatedSignal,
  data: Pick<Data, 'unit' | 'frame' | 'ofMaps'>,
): Float64Array {
  const values = signalFor(stated, data).map((value) => value || 0);
  const [from, { frame }] = [stated.frame, data];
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
