// Decides which columns of a file are the pointing, and refuses to guess.
import { InputError } from '../../engine/errors.js';
import { labelOf, slices, type Column } from './columns.js';
import { columnsOf, requireChoice, type Source } from './source.js';
import { show, showList, showShape, type Warn } from './wording.js';

export type QuaternionOrder = 'xyzw' | 'wxyz';

const ANGLES = [/^(theta|θ|colat(itude)?)$/, /^(phi|φ)$/, /^(psi|ψ)$/];
const COMPONENTS = ['x', 'y', 'z', 'w'].map((axis) => new RegExp(`^(q|quat|quaternion)?[ _.]?${axis}$`));
const OTHER_COORDINATES = /^([ge]?(lat|lon)|latitude|longitude|long|ra|decl?|declination|az|el|alt|azimuth|elevation)$/;

/** Three columns (theta, phi, psi), or four (x, y, z, w). */
export function pointingColumns(opened: Source, order: QuaternionOrder | undefined, warn: Warn): Column[] {
  const source = asRows(opened);
  const { place, choices } = source;
  const columns = columnsOf(source, source.kind === 'array' ? componentAxis(source, order) : undefined);
  const [angles, components] = [ANGLES, COMPONENTS].map((patterns) => findAll(columns, patterns, place));
  if (components && (order || !angles)) {
    const stated = components.toSorted((a, b) => columns.indexOf(a) - columns.indexOf(b));
    if (order && stated[order.indexOf('w')] !== components[3]) {
      throw new InputError(
        `${place}: its columns are ${namesOf(stated)}, against --quaternions ${order}. Leave that out.`,
      );
    }
    return components;
  }
  if (angles && !order) return angles;
  requireChoice(source);
  const foreign = columns.find((column) => wordsOf(column.name).some((word) => OTHER_COORDINATES.test(word)));
  if (foreign) {
    throw new InputError(
      `${place}: has a column ${show(foreign.name)}, but needs theta, phi and psi. ` +
        'Convert and rename: theta is 90 degrees less the latitude, phi the longitude, psi the turn from south to east.',
    );
  }
  if (order) {
    if (columns.length === 4 && !angles) return order === 'xyzw' ? columns : [...columns.slice(1), columns[0]];
    const found = angles ? 'names theta, phi and psi' : `has ${columns.length} columns`;
    throw new InputError(`${place}: ${found}, but --quaternions needs the 4 components of a quaternion.`);
  }
  if (columns.length !== 3) {
    const found = `${columns.length} column${columns.length === 1 ? '' : 's'}${columns[0].name ? ` (${namesOf(columns)})` : ''}`;
    const quaternions =
      columns.length === 4 ? ' If these are quaternions, pass --quaternions xyzw or --quaternions wxyz.' : '';
    const choice = columns.length > 3 ? ` To choose three, write ${place}:1,2,3 (counted from 0).` : '';
    throw new InputError(`${place}: has ${found}, but needs theta, phi and psi.${quaternions}${choice}`);
  }
  if (choices.length === 0) requireUsualOrder(columns, source.kind === 'text' ? source.notes : '', place, warn);
  return columns;
}

/** An array for one detector, (1, Nt, 3), and a FITS column with a sample in each row, as (Nt, 3). */
function asRows(source: Source): Source {
  if (source.kind === 'fits') {
    const vectors = columnsOf(source).filter(({ width }) => width === 3 || width === 4);
    if (vectors.length !== 1) return source;
    const [{ read, unit, width = 1 }] = vectors;
    const values = read();
    const columns = slices({ values, shape: [values.length / width, width] }, 1).map((column) => ({ ...column, unit }));
    return findAll(source.columns, ANGLES, source.place) ? source : { ...source, kind: 'fields', columns, choices: [] };
  }
  if (source.kind !== 'array' || source.array.shape.length !== 3) return source;
  const { values, shape } = source.array;
  if (shape[0] === 1) return { ...source, array: { values, shape: shape.slice(1) } };
  throw new InputError(
    `${source.place}: has shape ${showShape(shape)}, but must be (Nt, 3): all detectors share one pointing. ` +
      "Give the boresight's, or use --observation.",
  );
}

/** The axis of a plain array along which the angles or components lie. */
function componentAxis(
  { array, choices, place }: Source & { kind: 'array' },
  order?: QuaternionOrder,
): 0 | 1 | undefined {
  const { shape } = array;
  const width = order ? 4 : 3;
  if (choices.length) return shape[0] < shape[1] ? 0 : 1;
  if (shape.length === 2 && shape[0] === width && shape[1] === width) {
    const positions = order ? '0,1,2,3' : '0,1,2';
    throw new InputError(
      `${place}: has shape ${showShape(shape)}, so a sample could be a row or a column. ` +
        `If it is a row, write ${place}:${positions}.`,
    );
  }
  if (shape.length === 2 && shape.includes(width)) return shape[1] === width ? 1 : 0;
  if (shape.length === 2 && Math.min(...shape) <= 4) return undefined;
  throw new InputError(`${place}: has shape ${showShape(shape)}, but must be (Nt, ${width}).`);
}

/** Columns that are taken by position must not be described as anything else, in a header or in a comment. */
function requireUsualOrder(columns: Column[], notes: string, place: string, warn: Warn): void {
  const angleIn = (word: string): number => ANGLES.findIndex((pattern) => pattern.test(word));
  const named = columns.map(({ name }) =>
    wordsOf(name)
      .map(angleIn)
      .find((i) => i >= 0),
  );
  const mentioned = [...new Set(wordsOf(notes).map(angleIn))].filter((i) => i >= 0);
  const isVector = findAll(columns, COMPONENTS.slice(0, 3), place) !== undefined;
  const hasTime = columns.some((column) => /^(t|time|index|sample)$/.test(labelOf(column).word));
  const wayOut = `Name the columns theta, phi and psi, or give their positions in that order, as in ${place}:1,0,2.`;
  if (isVector || hasTime || named.some((angle, c) => angle !== undefined && angle !== c)) {
    throw new InputError(`${place}: its columns are ${namesOf(columns)}, but must be theta, phi and psi. ${wayOut}`);
  }
  if (named.every((angle, c) => angle === c)) return;
  const other = wordsOf(notes).find((word) => OTHER_COORDINATES.test(word) && word !== 'long' && word !== 'dec');
  if (mentioned.length > 1 ? mentioned.some((angle, i) => angle < mentioned[i - 1]) : other) {
    throw new InputError(`${place}: the text above the numbers suggests other columns than theta, phi, psi. ${wayOut}`);
  }
  if (columns.some(({ name }) => name && !notes.includes(name))) {
    warn(`${place}: the columns ${namesOf(columns)} are read as theta, phi and psi, in that order.`);
  }
}

/** The column for each pattern, if all are there. */
function findAll(columns: Column[], patterns: RegExp[], place: string): Column[] | undefined {
  const found = patterns.map((pattern) => columns.filter((column) => pattern.test(labelOf(column).word)));
  const repeated = found.find(({ length }) => length > 1);
  if (found.some(({ length }) => length === 0)) return undefined;
  if (repeated) throw new InputError(`${place}: the columns ${namesOf(repeated)} name the same thing. Keep one.`);
  return found.flat();
}

function wordsOf(text = ''): string[] {
  return text
    .normalize('NFKC')
    .toLowerCase()
    .split(/\P{L}+/u);
}

function namesOf(columns: Column[]): string {
  return showList(columns.map(({ name }) => name));
}
