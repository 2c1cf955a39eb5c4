import { InputError, requireLength } from '../../engine/errors.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { viewOf } from './binary-numbers.js';
import { labelOf, readColumns, type NumericArray } from './columns.js';
import { writeFileAtomically } from './files.js';
import { encodeHeader, padded, type Card } from './fits-header.js';
import { mapsOfTable, nsideOf, type SkyMaps } from './healpix-fits.js';
import { columnsOf, openSource, requireChoice, type Source } from './source.js';
import { isUnseen, UNSEEN } from './unseen.js';
import { show, showShape, type Warn } from './wording.js';

export type { SkyMaps };

interface MapsToWrite {
  readonly nside: number;
  readonly maps: readonly Float64Array[];
  readonly names: readonly string[];
  readonly unit?: string;
  readonly polarized?: boolean;
}

const MAX_FITS_COLUMNS = 999;
const PIXEL_LABEL = /^(i?pix(el)?s?|index|theta|phi|lon|lat|ra|dec)$/;

/** RING maps from `FILE` or `FILE:COLUMN,...`. */
export function readMaps(spec: string, { warn }: { warn: Warn }): SkyMaps {
  const source = openSource(spec, warn, ['maps', 'map', 'sky']);
  const sky = source.kind === 'fits' ? mapsOfTable(source, source.choices, source.place, warn) : bareMaps(source, warn);
  let infinite = 0;
  for (const map of sky.maps) {
    for (let p = 0; p < map.length; p++) {
      if (Math.abs(map[p]) === Infinity) infinite++;
      if (Math.abs(map[p]) === Infinity || isUnseen(map[p])) map[p] = NaN;
    }
  }
  if (infinite) warn(`${source.place}: infinite values are taken as unseen pixels (${infinite} of them).`);
  return sky;
}

/** A float64 HEALPix FITS file in RING order, with one column for each map. */
export function writeMaps(path: string, { nside, maps, names, unit, polarized }: MapsToWrite): void {
  if (maps.length < 1 || maps.length > MAX_FITS_COLUMNS) {
    throw new InputError(`${path}: cannot hold ${maps.length} maps. FITS allows 1 to ${MAX_FITS_COLUMNS} columns.`);
  }
  const pixels = pixelCount(nside);
  requireLength(`${path}: the list of names`, names, maps.length);
  for (const map of maps) requireLength(`${path}: a map of nside ${nside}`, map, pixels);
  const primary = Object.entries({ SIMPLE: true, BITPIX: 8, NAXIS: 0, EXTEND: true });
  const table: Card[] = [
    ...Object.entries({ XTENSION: 'BINTABLE', BITPIX: 8, NAXIS: 2, NAXIS1: 8 * maps.length, NAXIS2: pixels }),
    ...Object.entries({ PCOUNT: 0, GCOUNT: 1, TFIELDS: maps.length }),
    ...columnNames(names).flatMap((name, i): Card[] => [
      [`TTYPE${i + 1}`, name],
      [`TFORM${i + 1}`, 'D'],
      ...(unit?.trim() ? [[`TUNIT${i + 1}`, unit] as const] : []),
    ]),
    ...Object.entries({ PIXTYPE: 'HEALPIX', ORDERING: 'RING', NSIDE: nside, FIRSTPIX: 0, LASTPIX: pixels - 1 }),
    ...Object.entries({ INDXSCHM: 'IMPLICIT', OBJECT: 'FULLSKY', BAD_DATA: UNSEEN }),
    ...Object.entries(polarized ? { POLAR: true, POLCCONV: 'COSMO' } : {}),
  ];
  const data = Buffer.alloc(padded(8 * maps.length * pixels));
  const view = viewOf(data);
  maps.forEach((map, i) => {
    map.forEach((value, p) => view.setFloat64(8 * (p * maps.length + i), Number.isNaN(value) ? UNSEEN : value));
  });
  writeFileAtomically(path, Buffer.concat([encodeHeader(primary), encodeHeader(table), data]));
}

/** Maps from a format that has no header to say more: they are taken to be RING. */
function bareMaps(source: Source, warn: Warn): SkyMaps {
  requireChoice(source);
  const { place } = source;
  const columns =
    source.kind === 'array'
      ? columnsOf({ ...source, array: flattened(source.array, place) }, mapAxis(source.array.shape, place, warn))
      : columnsOf(source);
  const label = source.choices.length ? undefined : columns.find((column) => PIXEL_LABEL.test(labelOf(column).word));
  if (label) {
    throw new InputError(
      `${place}: column ${show(label.name)} is no map. If the rows are all pixels in RING order, write ${place}:NAME.`,
    );
  }
  const maps = readColumns(columns, place);
  const nside = nsideOf(maps[0].length);
  if (!nside) throw new InputError(`${place}: has ${maps[0].length} values a column, but a map has 12 nside^2.`);
  return { nside, maps, names: columns.map(({ name }, i) => name ?? `MAP_${i}`) };
}

function flattened({ values, shape }: NumericArray, place: string): NumericArray {
  if (shape.length < 3) return { values, shape };
  if (shape.length === 3 && [1, 3].includes(shape[0])) return { values, shape: [shape[0] * shape[1], shape[2]] };
  throw new InputError(
    `${place}: has shape ${showShape(shape)}, but must be (Np,), (n, Np) or, for I, Q, U, (3, Nf, Np).`,
  );
}

/** The axis that counts the maps. */
function mapAxis(shape: number[], place: string, warn: Warn): 0 | 1 {
  const transposable = shape.length === 2 && nsideOf(shape[0]) !== undefined;
  if (nsideOf(shape.at(-1) ?? 0)) {
    if (transposable && shape[0] >= shape[1]) {
      warn(`${place}: either axis of ${showShape(shape)} could be the pixels. It is read as (maps, pixels).`);
    }
    return 0;
  }
  if (!transposable) {
    throw new InputError(`${place}: has shape ${showShape(shape)}, but its last axis must have 12 nside^2 pixels.`);
  }
  warn(`${place}: has shape ${showShape(shape)}, so it is read as (pixels, maps) and transposed.`);
  return 1;
}

/** FITS wants names of letters, digits and underscores that differ by more than their case. */
function columnNames(names: readonly string[]): string[] {
  const taken = new Set<string>();
  return names.map((given, i) => {
    const stem = given.replace(/\W+/g, '_').slice(0, 60) || `MAP_${i}`;
    let name = stem;
    for (let copy = 2; taken.has(name.toUpperCase()); copy++) name = `${stem}_${copy}`;
    taken.add(name.toUpperCase());
    return name;
  });
}
