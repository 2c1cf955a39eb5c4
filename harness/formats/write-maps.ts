import { InputError, requireLength } from '../../engine/errors.js';
import type { Frame } from '../../engine/sphere/frames.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { viewOf } from './binary-numbers.js';
import { writeFileAtomically } from './files.js';
import { encodeHeader, padded, type Card } from './fits-header.js';
import { UNSEEN } from './unseen.js';

interface MapsToWrite {
  readonly nside: number;
  readonly maps: readonly Float64Array[];
  readonly names: readonly string[];
  readonly unit?: string;
  readonly frame?: Frame;
  readonly polarized?: boolean;
  /** Further cards for the table's header. */
  readonly cards?: readonly Card[];
}

const MAX_FITS_COLUMNS = 999;
const COORDSYS = { galactic: 'G', equatorial: 'C', ecliptic: 'E' };

/** A float64 HEALPix FITS file in RING order, with one column for each map. */
export function writeMaps(path: string, { nside, maps, names, unit, frame, polarized, cards = [] }: MapsToWrite): void {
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
    ...Object.entries(frame ? { COORDSYS: COORDSYS[frame] } : {}),
    ...Object.entries(polarized ? { POLAR: true, POLCCONV: 'COSMO' } : {}),
    ...cards,
  ];
  const data = Buffer.alloc(padded(8 * maps.length * pixels));
  const view = viewOf(data);
  maps.forEach((map, i) => {
    map.forEach((value, p) => view.setFloat64(8 * (p * maps.length + i), Number.isNaN(value) ? UNSEEN : value));
  });
  writeFileAtomically(path, Buffer.concat([encodeHeader(primary), encodeHeader(table), data]));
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
