// The maps in a FITS file, full or partial, as they are stored.
import { InputError } from '../../engine/errors.js';
import { requireMemory } from '../../engine/memory.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { choose, type Choice, type Column } from './columns.js';
import type { FitsColumn } from './fits-table.js';
import type { FitsPart } from './fits.js';
import { show, showList, type Warn } from './wording.js';

/** Full-sky columns, in the file's own order, units and sign of U. */
export interface StoredMaps {
  readonly nside: number;
  readonly columns: (Column & { readonly name: string })[];
}

const MAX_NSIDE = 8192;
/** HEALPix's programs fold a map into rows of this many pixels. */
const USUAL_ROW = 1024;
const ANCILLARY = /^(n_?obs|n?_?hits?|[iqu]{2}(_?cov)?|serror)$/i;

export function mapsOfFits(parts: FitsPart[], choices: readonly Choice[], place: string, warn: Warn): StoredMaps {
  const offered = parts.flatMap((part) => {
    const pixelColumn = isExplicit(part, place) ? part.columns[0] : undefined;
    const columns = part.columns.filter((column) => column !== pixelColumn);
    // An extension that is named for a Stokes parameter holds that first, and then its hits and errors.
    const kept =
      parts.length > 1 ? columns.slice(0, 1).map((one) => ({ ...one, name: part.name ?? one.name })) : columns;
    return kept.map((column) => ({ ...column, part, pixelColumn }));
  });
  const chosen = choices.length ? choices.map((c) => choose(offered, c, place)) : mapColumns(offered, place, warn);
  const nsides = chosen.map((column) => nsideOfTable(column.part, column.pixelColumn ? undefined : column, place));
  const [nside] = nsides;
  requireMemory(
    `${place}: reading ${chosen.length} maps of nside ${nside}`,
    8 * (chosen.length + 2) * pixelCount(nside),
    'Choose fewer columns, or lower the resolution with healpy.ud_grade.',
  );
  const lists = new Map<FitsPart, Float64Array | undefined>();
  const columns = chosen.map(({ part, pixelColumn, ...column }, i) => {
    if (!lists.has(part)) lists.set(part, listedPixels(part, pixelColumn, nside, place));
    const pixels = lists.get(part);
    const expected = pixels?.length ?? pixelCount(nside);
    if (column.length !== expected || nsides[i] !== nside) {
      const reason = pixels
        ? `the file lists ${expected} pixels of NSIDE = ${nside}`
        : `NSIDE = ${nside} needs ${expected}`;
      throw new InputError(`${place}: column ${show(column.name)} has ${column.length} real numbers, but ${reason}.`);
    }
    const bad = part.header.number('BAD_DATA') ?? NaN;
    const read = (): Float64Array => {
      const map = new Float64Array(pixelCount(nside)).fill(NaN);
      column.read().forEach((value, k) => {
        if (value !== bad && value !== Math.fround(bad)) map[pixels ? pixels[k] : k] = value;
      });
      return map;
    };
    return { name: column.name, unit: column.unit, states: part.states, read };
  });
  return { nside, columns };
}

/** The nside of a full map with so many pixels, if there is one. */
export function nsideOf(pixels: number): number | undefined {
  const nside = Math.sqrt(pixels / 12);
  return Number.isInteger(nside) && nside > 0 ? nside : undefined;
}

function mapColumns<T extends FitsColumn>(columns: T[], place: string, warn: Warn): T[] {
  const numeric = columns.filter(({ length }) => length > 0);
  if (numeric.length === 0) throw new InputError(`${place}: has no column of real numbers to read as a map.`);
  const maps = numeric.filter(({ name }) => !ANCILLARY.test(name));
  const kept = maps.length ? maps : numeric;
  const others = columns.filter((column) => !kept.includes(column)).map(({ name }) => name);
  if (others.length)
    warn(`${place}: left out ${showList(others)}, as not sky maps. To read a column, write FILE:NAME.`);
  return kept;
}

function isExplicit({ header, columns }: FitsPart, place: string): boolean {
  const type = header.text('PIXTYPE') ?? 'HEALPIX';
  if (type.toUpperCase() !== 'HEALPIX')
    throw new InputError(`${place}: PIXTYPE is ${show(type)}, but must be HEALPIX.`);
  const scheme = header.text('INDXSCHM')?.toUpperCase();
  const isPixels = /^pix(el)?$/i.test(columns[0].name);
  if (scheme === undefined) return header.text('OBJECT') === 'PARTIAL' || isPixels;
  if (scheme === 'EXPLICIT' && !isPixels && (columns.length === 1 || !columns[0].read().every(Number.isInteger))) {
    throw new InputError(
      `${place}: INDXSCHM is EXPLICIT, so its first column must list pixels and the next hold a map, but it has ` +
        `${showList(columns.map(({ name }) => name))}. If it is a full map, set INDXSCHM to IMPLICIT.`,
    );
  }
  if (scheme === 'EXPLICIT' || scheme === 'IMPLICIT') return scheme === 'EXPLICIT';
  throw new InputError(`${place}: INDXSCHM is ${show(scheme)}, but must be IMPLICIT or EXPLICIT.`);
}

function nsideOfTable({ header }: FitsPart, fullMap: FitsColumn | undefined, place: string): number {
  const { name, length = 0, width = 1 } = fullMap ?? {};
  if (header.number('NSIDE') === undefined && width > 1 && width !== USUAL_ROW && nsideOf(length / width)) {
    throw new InputError(
      `${place}: column ${show(name)} has ${width} values in each of ${length / width} rows, and there is no NSIDE. ` +
        'If a row is a pixel, save each map as a column of its own. If it is all one map, add NSIDE.',
    );
  }
  const nside = header.number('NSIDE') ?? nsideOf(length);
  if (nside === undefined) throw new InputError(`${place}: has no NSIDE, and is not a full map of 12 nside^2 pixels.`);
  if (Number.isInteger(nside) && nside >= 1 && nside <= MAX_NSIDE) return nside;
  throw new InputError(`${place}: NSIDE is ${nside}, but must be a whole number from 1 to ${MAX_NSIDE}.`);
}

/** The pixels of a partial map. */
function listedPixels(
  { mask }: FitsPart,
  column: FitsColumn | undefined,
  nside: number,
  place: string,
): Float64Array | undefined {
  const pixels =
    column?.read() ??
    mask
      ?.read()
      .map((valid, p) => (valid ? p : -1))
      .filter((p) => p >= 0);
  pixels?.toSorted().forEach((pixel, i, sorted) => {
    if (!(Number.isInteger(pixel) && pixel >= 0 && pixel < pixelCount(nside))) {
      throw new InputError(`${place}: lists pixel ${pixel}, but NSIDE = ${nside} has 0 to ${pixelCount(nside) - 1}.`);
    }
    if (pixel === sorted[i + 1]) throw new InputError(`${place}: lists pixel ${pixel} more than once.`);
  });
  return pixels;
}
