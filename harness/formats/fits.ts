// The parts of a FITS file, and which of them are read.
import { InputError } from '../../engine/errors.js';
import { range } from '../../engine/vectors.js';
import { choose, type Choice } from './columns.js';
import type { Container } from './containers.js';
import { statements, stokesNamed, type Statements } from './conventions.js';
import { FitsHeader, padded } from './fits-header.js';
import { imageColumn, imageShape } from './fits-image.js';
import { tableColumns, type FitsColumn } from './fits-table.js';
import { showList, type Warn } from './wording.js';

/** An extension that is read. */
export interface FitsPart {
  /** Its EXTNAME. */
  readonly name?: string;
  /** A card of its own header, or else of the primary one. */
  readonly header: Pick<FitsHeader, 'text' | 'number'>;
  readonly states: Statements;
  readonly columns: FitsColumn[];
  /** Of QUBIC's maps: not zero at the pixels that the columns list. */
  readonly mask?: FitsColumn;
}

export function isFits(bytes: Buffer): boolean {
  return bytes.toString('latin1', 0, 9) === 'SIMPLE  =';
}

/**
 * The chosen extension, or else the first table that says it is HEALPix, or else the first of all. Tables named for I, Q
 * and U, and the images of a QUBIC map, belong together. The first of `choices` may name the extension. Other images
 * are arrays with names, as in an npz.
 */
export function openFits(
  bytes: Buffer,
  place: string,
  { extension, choices }: { extension?: string; choices: readonly Choice[] },
  warn: Warn,
): { parts: FitsPart[]; choices: readonly Choice[]; extensions: string[] } | Container {
  const headers = headersOf(bytes, place);
  const named = headers.map((header, i) => ({ header, name: header.text('EXTNAME') ?? String(i) }));
  const extensions = named.slice(1).map(({ name }) => name);
  const [primary] = headers;
  const part = (header: FitsHeader, columns = tableColumns(bytes, header, place)): FitsPart => {
    const owner = (key: string): FitsHeader => (header.text(key) === undefined ? primary : header);
    return {
      name: header.text('EXTNAME'),
      header: { text: (key) => owner(key).text(key), number: (key) => owner(key).number(key) },
      states: statements(place, (key) => [header.text(key), primary.text(key)]),
      columns,
    };
  };
  if (primary.text('FORMAT') === 'HPX_QB' && extension === undefined) {
    const images = headers.slice(1).map((header) => imageColumn(bytes, header, place));
    const mask = primary.text('HASMASK') === 'T' ? images.shift() : undefined;
    if (images.length === 0) throw new InputError(`${place}: says it is a QUBIC map, but has no image of one.`);
    const usual = images.length === 3 ? ['I_STOKES', 'Q_STOKES', 'U_STOKES'] : images.map((_, i) => `MAP_${i}`);
    const columns = images.map((image, i) =>
      /^(|COMPRESSED_IMAGE)$/.test(image.name) ? { ...image, name: usual[i] } : image,
    );
    return { parts: [{ ...part(headers[headers.length - 1], columns), mask }], choices, extensions };
  }
  const tables = named.filter(({ header }) => isTable(header));
  const images = named.filter(({ header }) => !isTable(header) && header.count('NAXIS', 999) > 0);
  const wanted = extension === undefined ? undefined : choose(named, extension, place);
  if (wanted && isTable(wanted.header)) return { parts: [part(wanted.header)], choices, extensions };
  if (wanted || tables.length === 0) {
    if (!images.includes(wanted ?? images[0]))
      throw new InputError(`${place}: has no table and no image${wanted ? ' in that extension' : ''}.`);
    const members = images.map(({ header, name }) => ({
      name,
      unit: header.text('BUNIT'),
      open: (at: string) => ({
        kind: 'array' as const,
        array: { values: imageColumn(bytes, header, at).read(), shape: imageShape(header) },
      }),
    }));
    const headerOf = (member?: { name: string }): FitsHeader | undefined =>
      images.find(({ name }) => name === member?.name)?.header;
    return { members, part: wanted?.name, lookUp: (key, member) => [headerOf(member)?.text(key), primary.text(key)] };
  }
  const maps = tables.filter(({ header }) => header.text('PIXTYPE')?.toUpperCase() === 'HEALPIX');
  const offered = maps.length ? maps : tables;
  const isChosen = ({ name = '' }): boolean => name.toLowerCase() === String(choices.at(0)).toLowerCase();
  const first = part(offered[0].header);
  const isColumn = /^\d+$/.test(String(choices.at(0))) || first.columns.some(isChosen);
  const stokes = maps.map(({ name }) => stokesNamed(name) ?? '?').toSorted();
  if (stokes.join('') === 'IQU' && !(isColumn && !maps.some(isChosen) && !/^\d+$/.test(String(choices[0])))) {
    return { parts: maps.map(({ header }) => part(header)), choices, extensions };
  }
  const chosen = isColumn ? undefined : tables.find(isChosen);
  if (chosen) return { parts: [part(chosen.header)], choices: choices.slice(1), extensions };
  if (offered.length > 1) {
    const names = showList(offered.map(({ name }) => name));
    const layouts = offered.map(({ header }) =>
      range(header.count('TFIELDS', 999))
        .map((i) => header.text(`TTYPE${i + 1}`))
        .join(),
    );
    if (layouts.lastIndexOf(layouts[0]) > 0)
      throw new InputError(
        `${place}: has the tables ${names}, with the same columns. Choose by writing ${place}[NAME].`,
      );
    warn(`${place}: has the tables ${names}. Only the first is read; for another, write ${place}[NAME].`);
  }
  return { parts: [first], choices, extensions };
}

function isTable(header: FitsHeader): boolean {
  return ['BINTABLE', 'TABLE'].includes(header.text('XTENSION') ?? '') && header.text('ZIMAGE') !== 'T';
}

function headersOf(bytes: Buffer, place: string): FitsHeader[] {
  const headers = [];
  let at = 0;
  do {
    const header = new FitsHeader(bytes, at, place);
    const end = header.end + dataBytes(header, place);
    if (end > bytes.length) {
      throw new InputError(
        `${place}: has ${bytes.length} bytes, but its header promises ${padded(end)} (${end} without padding). ` +
          'It is cut short: copy or write it again.',
      );
    }
    headers.push(header);
    at = padded(end);
  } while (bytes.toString('latin1', at, at + 8) === 'XTENSION');
  return headers;
}

function dataBytes(header: FitsHeader, place: string): number {
  const axes = Array.from({ length: header.count('NAXIS', 999) }, (_, i) => header.count(`NAXIS${i + 1}`));
  const bits = header.number('BITPIX') ?? NaN;
  const hasRows = header.text('XTENSION')?.endsWith('TABLE');
  if (hasRows ? bits !== 8 || axes.length !== 2 : ![8, 16, 32, 64, -32, -64].includes(bits)) {
    throw new InputError(`${place}: BITPIX = ${bits} with NAXIS = ${axes.length} is not valid. The header is damaged.`);
  }
  if (axes.length === 0 || axes.includes(0)) return 0;
  return (Math.abs(bits) / 8) * (axes.reduce((a, b) => a * b) + header.count('PCOUNT', undefined, 0));
}
