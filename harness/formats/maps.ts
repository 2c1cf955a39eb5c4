// Maps from any format, brought to polymap's conventions by what their file states.
import { InputError } from '../../engine/errors.js';
import type { Frame } from '../../engine/sphere/frames.js';
import { hasNestedOrder, nestedToRing } from '../../engine/sphere/nested.js';
import { bareMaps, impliedByQubic } from './bare-maps.js';
import { labelOf, readInOneUnit } from './columns.js';
import { statedFrame, stokesNamed, type Statements } from './conventions.js';
import { mapsOfFits } from './healpix-fits.js';
import { openSource, statementsOf } from './source.js';
import { convert } from './units.js';
import { clearUnseen } from './unseen.js';
import { show, type Warn } from './wording.js';

export { writeMaps } from './write-maps.js';

export interface SkyMaps {
  readonly nside: number;
  /** In RING order, with HEALPix's (COSMO) sign of U, and NaN for unseen pixels. */
  readonly maps: Float64Array[];
  /** `MAP_0`, `MAP_1`, ... where the file gives none. */
  readonly names: string[];
  /** The POLCCONV of each, if it states one. Only a map that is named for U has had its sign changed by it. */
  readonly conventions: (string | undefined)[];
  readonly unit?: string;
  readonly frame?: Frame;
  /** Of each map, from its name or as Planck's headers give it. */
  readonly frequenciesGHz: (number | undefined)[];
  /** Of the array, if it has three axes. */
  readonly shape?: number[];
  /** Set if the user named the columns. */
  readonly chosen?: true;
}

/** From `FILE` or `FILE:COLUMN,...`. */
export function readMaps(spec: string, { warn }: { warn: Warn }): SkyMaps {
  const source = openSource(spec, warn, ['maps', 'map', 'sky']);
  const { place, choices } = source;
  const { nside, columns } =
    source.kind === 'fits' ? mapsOfFits(source.parts, choices, place, warn) : bareMaps(source, warn);
  if (source.kind === 'fits' && source.states('ordering') === undefined) {
    warn(`${place}: has no ORDERING, so it is read as RING. If it is NESTED, add that card.`);
  }
  const names = columns.map(({ name }) => name);
  const conventions = statementsOf(source, columns).map((states) => states('convention'));
  const standardized = columns.map((column) => ({
    ...column,
    read: () => standardize(column.read(), nside, isStokesU(column.name), column.states ?? source.states, place, warn),
  }));
  const implied = impliedByQubic(source);
  const { values: maps, unit } = readInOneUnit(standardized, place, source.states('unit') ?? implied?.unit, warn);
  const frame = statedFrame(statementsOf(source, columns), place) ?? implied?.frame;
  const shape = source.kind === 'array' && source.array.shape.length === 3 ? source.array.shape : undefined;
  const frequenciesGHz = statementsOf(source, columns).map((states, i) => frequencyOf(names[i], states, place));
  const chosen = choices.length > 0 || undefined;
  return { nside, maps, names, conventions, unit, frame, frequenciesGHz, shape, chosen };
}

/** Map `i`, with the sign that it has as U, or as anything else. Its place may make it U though its name does not. */
export function mapAs({ maps, names, conventions }: SkyMaps, i: number, isU: boolean, place: string): Float64Array {
  const isTurned = isU !== isStokesU(names[i]) && signOfU(conventions[i], place) < 0;
  return isTurned ? maps[i].map((value) => -value) : maps[i];
}

function frequencyOf(name: string, states: Statements, place: string): number | undefined {
  const stated = /^([\d.]+(?:e[+-]?\d+)?)\s*([kMGT]?Hz)?$/i.exec(states('frequency') ?? '');
  // No map is at a million gigahertz, and FITS's own unit is the hertz.
  const [, number = '', unit = Number(number) > 1e6 ? 'Hz' : 'GHz'] =
    /(\d+(?:\.\d+)?)[\s_]?([MGT]Hz)/i.exec(name) ?? stated ?? [];
  return convert(Float64Array.of(Number(number)), unit.toUpperCase(), 'GHz', place)[0] || undefined;
}

function isStokesU(name: string): boolean {
  return stokesNamed(labelOf({ name }).word) === 'U';
}

function standardize(
  stored: Float64Array,
  nside: number,
  isU: boolean,
  states: Statements,
  place: string,
  warn: Warn,
): Float64Array {
  const [nested, sign] = [isNested(states, nside, place), isU ? signOfU(states('convention'), place) : 1];
  clearUnseen(stored, place, warn);
  const map = new Float64Array(stored.length);
  let infinite = 0;
  for (let p = 0; p < stored.length; p++) {
    if (Math.abs(stored[p]) === Infinity) infinite++;
    map[nested ? nestedToRing(nside, p) : p] = Number.isFinite(stored[p]) ? sign * stored[p] : NaN;
  }
  if (infinite) warn(`${place}: infinite values are taken as unseen pixels (${infinite} of them).`);
  return map;
}

function isNested(states: Statements, nside: number, place: string): boolean {
  const ordering = states('ordering') ?? 'RING';
  if (ordering === 'RING') return false;
  if (ordering !== 'NESTED' && ordering !== 'NEST') {
    throw new InputError(`${place}: ORDERING is ${show(ordering)}, but must be RING or NESTED.`);
  }
  if (!hasNestedOrder(nside)) throw new InputError(`${place}: is NESTED, but NSIDE = ${nside} is not a power of 2.`);
  return true;
}

/** The IAU and COSMO conventions differ in the sign of U. */
function signOfU(stated: string | undefined, place: string): number {
  const convention = stated ?? 'COSMO';
  if (convention === 'COSMO' || convention === 'IAU') return convention === 'IAU' ? -1 : 1;
  throw new InputError(`${place}: POLCCONV is ${show(convention)}, but must be COSMO or IAU.`);
}
