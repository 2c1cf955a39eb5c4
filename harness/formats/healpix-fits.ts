// The HEALPix conventions for a FITS table: ordering, partial skies, missing pixels and the sign of U.
import { InputError } from '../../engine/errors.js';
import { requireMemory } from '../../engine/memory.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { hasNestedOrder, nestedToRing } from '../../engine/sphere/nested.js';
import { choose, type Choice } from './columns.js';
import type { FitsHeader } from './fits-header.js';
import type { FitsColumn, FitsTable } from './fits-table.js';
import { isUnseen } from './unseen.js';
import { show, showList, type Warn } from './wording.js';

export interface SkyMaps {
  readonly nside: number;
  /** In RING order, with NaN for unseen pixels. */
  readonly maps: Float64Array[];
  readonly names: string[];
  readonly unit?: string;
  /** The header's COORDSYS, as written. */
  readonly coordinates?: string;
}

const MAX_NSIDE = 8192;
/** A U that stands alone in a name, unless the column is a spread or a weight of U, which has no sign to change. */
const STOKES_U = /^(?!.*(var|err|sigma|rms|cov|weight|mask))(.*[^a-z]|stokes)?u($|[^a-z]|stokes|pol)/i;
const ANCILLARY = /^(n_?obs|n?_?hits?|[iqu]{2}_?cov|serror)$/i;

export function mapsOfTable(table: FitsTable, choices: readonly Choice[], place: string, warn: Warn): SkyMaps {
  const { header } = table;
  const pixelColumn = isExplicit(table, place) ? table.columns[0] : undefined;
  const offered = table.columns.filter((column) => column !== pixelColumn);
  const columns = choices.length ? choices.map((c) => choose(offered, c, place)) : mapColumns(offered, place, warn);
  const nside = nsideOfTable(header, pixelColumn ? undefined : columns[0], place);
  const expected = pixelColumn?.length ?? pixelCount(nside);
  const odd = columns.find(({ length }) => length !== expected);
  if (odd) {
    const reason = pixelColumn ? 'the pixel column has' : `NSIDE = ${nside} needs`;
    throw new InputError(
      `${place}: column ${show(odd.name)} has ${odd.length} real numbers, but ${reason} ${expected}.`,
    );
  }
  requireMemory(
    `${place}: reading ${columns.length} maps of nside ${nside}`,
    8 * (columns.length + 1) * pixelCount(nside),
    'Choose fewer columns, or lower the resolution with healpy.ud_grade.',
  );
  const nested = isNested(header, nside, place, warn);
  const pixels = pixelColumn && listedPixels(pixelColumn, nside, place);
  const bad = header.number('BAD_DATA') ?? NaN;
  const flipped = columnsToFlip(header, offered, place, warn);
  const maps = columns.map((column) => {
    const sign = flipped.includes(column) ? -1 : 1;
    const map = new Float64Array(pixelCount(nside)).fill(NaN);
    column.read().forEach((value, i) => {
      if (value === bad || value === Math.fround(bad) || isUnseen(value)) return;
      const pixel = pixels ? pixels[i] : i;
      map[nested ? nestedToRing(nside, pixel) : pixel] = sign * value;
    });
    return map;
  });
  const units = [...new Set(columns.flatMap(({ unit }) => (unit && !/^unknown$/i.test(unit) ? unit : [])))];
  if (units.length > 1) warn(`${place}: the columns have different units (${showList(units)}). None is converted.`);
  const unit = units.length === 1 ? units[0] : undefined;
  return { nside, maps, names: columns.map(({ name }) => name), unit, coordinates: header.text('COORDSYS') };
}

/** The nside of a full map with so many pixels, if there is one. */
export function nsideOf(pixels: number): number | undefined {
  const nside = Math.sqrt(pixels / 12);
  return Number.isInteger(nside) && nside > 0 ? nside : undefined;
}

function mapColumns(columns: FitsColumn[], place: string, warn: Warn): FitsColumn[] {
  const numeric = columns.filter(({ length }) => length > 0);
  if (numeric.length === 0) throw new InputError(`${place}: has no column of real numbers to read as a map.`);
  const maps = numeric.filter(({ name }) => !ANCILLARY.test(name));
  const kept = maps.length ? maps : numeric;
  const others = columns.filter((column) => !kept.includes(column)).map(({ name }) => name);
  if (others.length)
    warn(`${place}: left out ${showList(others)}, as not sky maps. To read a column, write FILE:NAME.`);
  return kept;
}

function isExplicit({ header, columns }: FitsTable, place: string): boolean {
  const type = header.text('PIXTYPE') ?? 'HEALPIX';
  if (type.toUpperCase() !== 'HEALPIX')
    throw new InputError(`${place}: PIXTYPE is ${show(type)}, but must be HEALPIX.`);
  const scheme = header.text('INDXSCHM')?.toUpperCase();
  if (scheme === undefined) return header.text('OBJECT') === 'PARTIAL' || /^pix(el)?$/i.test(columns[0].name);
  if (scheme === 'EXPLICIT' || scheme === 'IMPLICIT') return scheme === 'EXPLICIT';
  throw new InputError(`${place}: INDXSCHM is ${show(scheme)}, but must be IMPLICIT or EXPLICIT.`);
}

function nsideOfTable(header: FitsHeader, fullMap: FitsColumn | undefined, place: string): number {
  const nside = header.number('NSIDE') ?? nsideOf(fullMap?.length ?? 0);
  if (nside === undefined) throw new InputError(`${place}: has no NSIDE, and is not a full map of 12 nside^2 pixels.`);
  if (Number.isInteger(nside) && nside >= 1 && nside <= MAX_NSIDE) return nside;
  throw new InputError(`${place}: NSIDE is ${nside}, but must be a whole number from 1 to ${MAX_NSIDE}.`);
}

function isNested(header: FitsHeader, nside: number, place: string, warn: Warn): boolean {
  const ordering = header.text('ORDERING')?.toUpperCase();
  if (ordering === undefined) warn(`${place}: has no ORDERING, so it is read as RING. If it is NESTED, add that card.`);
  if (ordering === undefined || ordering === 'RING') return false;
  if (ordering !== 'NESTED' && ordering !== 'NEST') {
    throw new InputError(`${place}: ORDERING is ${show(ordering)}, but must be RING or NESTED.`);
  }
  if (!hasNestedOrder(nside)) throw new InputError(`${place}: is NESTED, but NSIDE = ${nside} is not a power of 2.`);
  return true;
}

function listedPixels(column: FitsColumn, nside: number, place: string): Float64Array {
  const pixels = column.read();
  pixels.toSorted().forEach((pixel, i, sorted) => {
    if (!(Number.isInteger(pixel) && pixel >= 0 && pixel < pixelCount(nside))) {
      throw new InputError(`${place}: lists pixel ${pixel}, but NSIDE = ${nside} has 0 to ${pixelCount(nside) - 1}.`);
    }
    if (pixel === sorted[i + 1]) throw new InputError(`${place}: lists pixel ${pixel} more than once.`);
  });
  return pixels;
}

/** The IAU and COSMO conventions differ in the sign of U. */
function columnsToFlip(header: FitsHeader, columns: FitsColumn[], place: string, warn: Warn): FitsColumn[] {
  const convention = header.text('POLCCONV')?.toUpperCase() ?? 'COSMO';
  if (convention === 'COSMO') return [];
  const stokesU = columns.filter(({ name }) => STOKES_U.test(name));
  if (stokesU.length === 0) {
    if (columns.length > 1)
      warn(`${place}: POLCCONV is ${show(convention)}, but no column is named U, so no sign is changed.`);
  } else if (convention !== 'IAU') {
    throw new InputError(`${place}: POLCCONV is ${show(convention)}, but must be COSMO or IAU.`);
  }
  return stokesU;
}
