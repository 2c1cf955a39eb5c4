// Angular power spectra, as healpy, HEALPix, CAMB and CLASS write them, or as a table with a header.
import { InputError } from '../../engine/errors.js';
import type { Spectra } from '../../engine/sky/polarized.js';
import { CMB_KELVIN } from '../../engine/sky/units.js';
import { range, scale, sum } from '../../engine/vectors.js';
import { labelOf, readIn, slices, type Column } from './columns.js';
import { openTable, readFinite, type Table } from './table.js';
import { parseUnit, statedUnit } from './units.js';
import { show, showList, type Warn } from './wording.js';

type Holds = 'Cl' | 'Dl';

export interface SpectraRequest {
  /** What the scenario says that the file holds. */
  readonly holds?: Holds;
  readonly lmax: number;
  readonly polarized: boolean;
}

/** Names, without a `Cl` or `Dl` before or after them. */
const NAMES = {
  l: /^(l|ell|ℓ|multipole)$/,
  tt: /^(tt|temperature|)$/,
  ee: /^(ee|gradient)$/,
  bb: /^(bb|curl)$/,
  te: /^(te|et|g-?t|t-?g)$/,
};
type Name = keyof typeof NAMES;

const PARITY_ODD = /^(tb|bt|eb|be|c-?[tg]|[tg]-?c)$/;

const FORM = /^([cd])_?(?:ell|l|ℓ)(?:[\s_^]|$|(?=[teb]{2}$))|[\s_]([cd])_?(?:ell|l)$/;

/** CAMB's files with no header, by their number of columns. */
const CAMB_ORDERS: Record<number, Name[] | undefined> = {
  2: ['l', 'tt'],
  4: ['l', 'tt', 'ee', 'te'],
  5: ['l', 'tt', 'ee', 'bb', 'te'],
  6: ['l', 'tt', 'ee', 'te'],
  8: ['l', 'tt', 'ee', 'bb', 'te'],
};

/** `C_l` in uK^2. A multipole that is not listed has no power. */
export function readSpectra(spec: string, request: SpectraRequest, warn: Warn): Spectra {
  const table = byMultipole(openTable(spec, warn));
  const { source } = table;
  const { place } = source;
  const notes = source.kind === 'text' ? source.notes : '';
  const found = findColumns(table, warn);
  const holds = formOf(found.get('tt'), notes, request.holds, place, warn);
  const values = new Map(readFinite([...found.values()], place).map((column, i) => [[...found.keys()][i], column]));
  const degrees = values.get('l') ?? Float64Array.from(values.get('tt') ?? [], (_, l) => l);
  const bad = degrees.findIndex((l, i) => !Number.isInteger(l) || l < 0 || (i > 0 && l !== degrees[i - 1] + 1));
  if (bad >= 0)
    throw new InputError(`${spec}: l is ${degrees[bad]} in row ${bad + 1}, but must count up by 1, unbinned.`);
  const fileUnit =
    labelOf(found.get('tt') ?? {}, place).unit ?? unitInNotes(notes) ?? statedUnit(source.states('unit'));
  const [tt, ee, bb, te] = (['tt', 'ee', 'bb', 'te'] as const).map((name) => {
    const column = found.get(name);
    const powers = column && inMicrokelvin(column, fileUnit, place);
    return range(request.lmax + 1).map((l) => {
      const value = powers?.[l - degrees[0]] ?? 0;
      return holds === 'Cl' ? value : l && (2 * Math.PI * value) / (l * (l + 1));
    });
  });
  // Published spectra are rounded, so a correlation of 1 may come out a little above it.
  const impossible = tt.findIndex((_, l) => Math.min(tt[l], ee[l], bb[l]) < 0 || te[l] ** 2 > 1.001 * tt[l] * ee[l]);
  if (impossible >= 0) {
    throw new InputError(
      `${spec}: at l = ${impossible} a power is negative, or TE^2 exceeds TT * EE. Check the header.`,
    );
  }
  const [first, last] = [degrees[0], degrees[degrees.length - 1]];
  if (last < request.lmax) {
    warn(`${place}: the spectrum ends at l = ${last}, but the map reaches l = ${request.lmax}. It has no power above.`);
  }
  const odd = table.columns.filter((column) => PARITY_ODD.test(labelOf(column).word.replace(FORM, '')));
  if (request.polarized && odd.some((column) => column.read().some(Boolean))) {
    warn(`${place}: its TB and EB are left out. The sky is drawn from TT, EE, BB and TE.`);
  }
  if (first > 2) warn(`${place}: the spectrum starts at l = ${first}. The map has no power below.`);
  if (request.polarized && sum(ee) + sum(bb) === 0) warn(`${place}: gives no EE or BB, so Q and U are zero.`);
  // TE changes sign, and BB never does.
  if (
    request.polarized &&
    table.columns.length === 4 &&
    !found.get('tt')?.name &&
    !values.get('te')?.some((power) => power < 0)
  )
    throw new InputError(
      `${place}: its last column could be TE, as in CAMB's scalar spectra, or BB. Name the columns.`,
    );
  if (!found.get('bb')?.name && sum(bb) > sum(ee)) {
    throw new InputError(
      `${place}: in CAMB's order, l TT EE BB TE, its BB exceeds its EE. Is it CLASS's? Name the columns.`,
    );
  }
  const rms = Math.sqrt(sum(tt.map((power, l) => ((2 * l + 1) * power) / (4 * Math.PI))));
  if (!fileUnit && rms > 0 && rms < 0.2) {
    throw new InputError(
      `${place}: read in uK^2, it gives a sky of only ${rms.toPrecision(2)} uK. If it is in K^2 or mK^2, convert it. Or state its unit in a header, as in "TT [K^2]".`,
    );
  }
  return { tt, ee, bb, te };
}

/** healpy keeps spectra as the rows of an array, from l = 0, in the order TT, EE, BB, TE. */
function byMultipole({ source, columns }: Table): Table {
  if (source.kind !== 'array' || source.choices.length) return { source, columns };
  const { shape } = source.array;
  const isRows = shape.length === 2 && [4, 6].includes(shape[0]) && shape[1] > 8;
  const rows = shape.length === 1 ? columns : isRows ? slices(source.array, 0).slice(0, 4) : undefined;
  return { source, columns: rows?.map((row, i) => ({ ...row, name: ['TT', 'EE', 'BB', 'TE'][i] })) ?? columns };
}

function findColumns({ source: { place, kind }, columns }: Table, warn: Warn): Map<Name, Column> {
  const names = columns.flatMap(({ name }) => name ?? []);
  const found = new Map<Name, Column>();
  for (const column of columns.filter(({ name }) => name)) {
    const word = labelOf(column, place).word.replace(FORM, '');
    const name = (Object.keys(NAMES) as Name[]).find((key) => NAMES[key].test(word));
    if (name && !found.has(name)) found.set(name, column);
  }
  if (found.has('tt') && (found.has('l') || kind === 'fits' || kind === 'array')) return found;
  const order = names.length && columns.length !== 2 ? undefined : CAMB_ORDERS[columns.length];
  if (!order || [...found].some(([name, column]) => columns[order.indexOf(name)] !== column)) {
    throw new InputError(
      `${place} has ${names.length ? `the columns ${showList(names)}` : `${columns.length} unnamed columns`}, but ` +
        'needs l and TT, and any of EE, BB and TE. Name them so in a header.',
    );
  }
  if (names.length) warn(`${place}: ${showList(names)} are read as l, TT.`);
  if (order.length === 4) warn(`${place}: its first columns are read as l, TT, EE, TE, as in CAMB's scalar spectra.`);
  return new Map(order.map((name, c) => [name, columns[c]]));
}

/** Whether it is `C_l` or `D_l = l (l + 1) C_l / 2 pi`. */
function formOf(tt: Column | undefined, notes: string, given: Holds | undefined, place: string, warn: Warn): Holds {
  const { word } = labelOf(tt ?? {}, place);
  const letter = FORM.exec(word)?.slice(1).find(Boolean) ?? (/l\s*\*?\s*\(l\s*\+\s*1\)/i.test(notes) ? 'd' : undefined);
  const stated = letter === undefined ? undefined : letter === 'd' ? 'Dl' : 'Cl';
  if (given && stated && given !== stated) {
    throw new InputError(`${place}: says that it holds ${stated}, but the scenario's "holds" is ${show(given)}.`);
  }
  const usual = word === 'temperature' ? 'Cl' : undefined;
  if (usual && given === 'Dl') warn(`${place}: is read as Dl, as the scenario says, but healpy's files hold Cl.`);
  const holds = given ?? stated ?? usual;
  if (holds) return holds;
  throw new InputError(`${place}: does not say whether it holds Cl or Dl. Give "holds"; CAMB's files hold "Dl".`);
}

function unitInNotes(notes: string): string | undefined {
  if (/^\W*dimensionless/im.test(notes)) return 'dimensionless';
  const unit = /\[?(?:micro|mu|[uμµmn])?K(?:_CMB)?\]?(?:\^|\*\*)?[2²]/.exec(notes)?.[0];
  return unit && parseUnit(unit) ? unit : undefined;
}

/** A dimensionless spectrum is that of the temperature over its mean. */
function inMicrokelvin(column: Column, fileUnit: string | undefined, place: string): Float64Array {
  const { unit = fileUnit } = labelOf(column, place);
  if (unit === 'dimensionless') return scale(column.read(), (1e6 * CMB_KELVIN) ** 2);
  return readIn(column, 'uK_CMB^2', place, unit);
}
