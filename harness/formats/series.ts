// One value for each sample and detector: the data, their weights, or polarization angles.
import { InputError, requireLength } from '../../engine/errors.js';
import { concatenate } from '../../engine/vectors.js';
import { labelOf, readColumns, readIn, readInOneUnit, type Column, type NumericArray } from './columns.js';
import { requireCosmo } from './conventions.js';
import { asWeights, qualityBeside, qualityNamed, type Beside, type Quality } from './quality.js';
import { columnsOf, openSource, requireChoice, statementsOf, unitFor, type Source } from './source.js';
import { parseUnit, statedUnit } from './units.js';
import { clearUnseen, isUnseen } from './unseen.js';
import { show, showList, showShape, type Warn } from './wording.js';

export interface Series extends NumericArray {
  /** As stated. Angles are always handed on in radians. */
  readonly unit?: string;
  /** Of a FITS column with several values in a row: how many. */
  readonly width?: number;
  /** Flags and weights that the file holds too. */
  readonly beside?: Beside[];
  /** Of weights: what their columns held. */
  readonly kinds?: Quality[];
}

interface SeriesOptions {
  readonly warn: Warn;
  readonly role: Role;
  /** Of weights: the unit of their data. */
  readonly dataUnit?: string;
}

const USUAL_NAMES = {
  tod: ['tod', 'data', 'signal'],
  weights: ['weights', 'weight'],
  angles: ['angles', 'angle', 'hwp_angle', 'hwp'],
};
type Role = keyof typeof USUAL_NAMES;

/** Columns that travel with a series and are no detector. */
export const COMPANIONS = [
  ...['time', 'timestamp', 'mjd', 'index', 'sample', 'theta', 'phi', 'psi', 'pointing'],
  ...Object.values(USUAL_NAMES).flat(),
];

/** A vector of shape `[Nt]`, or `[detectors, Nt]`. NaN and infinity stay in place. */
export function readSeries(spec: string | Source, options: SeriesOptions): Series {
  const { warn, role } = options;
  const source = typeof spec === 'string' ? openSource(spec, warn, USUAL_NAMES[role]) : spec;
  const { place, choices } = source;
  requireChoice(source);
  const whole = source.kind === 'array' && choices.length === 0 ? source.array : undefined;
  if (whole && whole.shape.length > 2) {
    throw new InputError(`${place}: has shape ${showShape(whole.shape)}, but must be (Nt,) or (detectors, Nt).`);
  }
  const offered = whole ? [{ read: () => whole.values }] : columnsOf(source);
  const columns = (whole || choices.length ? offered : detectorColumns(offered, role, place, warn)).map(
    (column): Column => ({ name: source.member?.name, ...column }),
  );
  if (role === 'angles') requireCosmo(statementsOf(source, columns), place, 'Save them with the other sign');
  const { values, unit, kinds } = readRole(columns, source, options);
  const shape = whole?.shape ?? [values.length, values[0].length];
  const flat = values.length === 1 ? values[0] : concatenate(values);
  const beside = qualityBeside(source, columns, COMPANIONS);
  return {
    values: flat,
    shape: shape.length === 2 && !shape.includes(1) ? shape : [flat.length],
    unit,
    kinds,
    width: columns.length === 1 && columns[0].width !== 1 ? columns[0].width : undefined,
    beside: role !== 'angles' && beside.length ? beside : undefined,
  };
}

function readRole(
  columns: Column[],
  source: Source,
  options: SeriesOptions,
): { values: Float64Array[] } & Pick<Series, 'unit' | 'kinds'> {
  const { role, warn } = options;
  const { place, states, member } = source;
  const reading = (read: (column: Column) => Float64Array): Column[] =>
    columns.map((column) => ({ ...column, read: () => read(column) }));
  if (role === 'angles') {
    const fileUnit = unitFor(source, 'rad');
    const unit = columns.map((column) => labelOf(column, place).unit).find(Boolean) ?? fileUnit;
    const inRadians = reading((column) => readIn(column, 'rad', place, fileUnit));
    return { values: readColumns(inRadians, place), unit };
  }
  if (role === 'weights') return readWeights(columns, source, options);
  const cleared = reading((column) => {
    const values = column.read();
    clearUnseen(values, place, warn);
    return values;
  });
  // In a file that holds the pointing too, a unit of angle is the pointing's.
  const isShared = member?.others.length && !member.unit && unitFor(source, 'rad');
  const read = readInOneUnit(cleared, place, isShared ? undefined : states('unit'), warn);
  if (read.unit && parseUnit(read.unit)?.quantity === 'angle') {
    throw new InputError(`${place}: is in ${show(read.unit)}, a unit of angle, but the data must be a brightness.`);
  }
  return read;
}

/** Each column's name says what it is. Columns of one kind are detectors; kinds, such as weights and flags, multiply. */
function readWeights(
  columns: Column[],
  source: Source,
  { dataUnit }: SeriesOptions,
): { values: Float64Array[]; kinds: Quality[] } {
  const { place, member } = source;
  const whole = qualityNamed(source.kind === 'fits' ? source.parts[0].name : member?.name)?.kind ?? 'weights';
  const kinds = columns.map(({ name }) => qualityNamed(name)?.kind ?? whole);
  const read = readColumns(columns, place).map((values, c) =>
    asWeights(values, kinds[c], labelOf(columns[c], place).unit ?? statedUnit(member?.unit), dataUnit, place),
  );
  const groups = [...new Set(kinds)].map((one) => read.filter((_, c) => kinds[c] === one));
  const [most, ...rest] = groups.toSorted((a, b) => b.length - a.length);
  if (rest.some(({ length }) => length !== 1 && length !== most.length)) {
    throw new InputError(`${place}: ${showList(columns.map(({ name }) => name))} are not the same for each detector.`);
  }
  const values = most.map((own, d) =>
    rest.reduce((product, group) => product.map((weight, t) => weightTimes(weight, group[d % group.length][t])), own),
  );
  return { values, kinds };
}

/** A flagged sample may have any weight, even NaN. */
export function weightTimes(a: number, b: number): number {
  return a === 0 || b === 0 ? 0 : a * b;
}

function detectorColumns(columns: Column[], role: Role, place: string, warn: Warn): Column[] {
  const wordOf = (column: Column): string => labelOf(column, place).word;
  const isCompanion = (column: Column): boolean => COMPANIONS.includes(wordOf(column)) || !!qualityNamed(column.name);
  const named = columns.filter((column) => USUAL_NAMES[role].includes(wordOf(column)));
  const qualities = role === 'weights' ? columns.filter(({ name }) => qualityNamed(name)) : [];
  const detectors = columns.filter((column) => !isCompanion(column) && !wordOf(column).startsWith('flag'));
  const kept = [named, qualities, detectors].find(({ length }) => length > 0) ?? [];
  const others = columns.filter((column) => !kept.includes(column) && !qualityNamed(column.name));
  if (kept.length === 0 || new Set(named.map(wordOf)).size > 1) {
    const names = showList(columns.map(({ name }) => name));
    throw new InputError(
      `${place}: has ${names}, so it is not clear what holds the ${role}. Choose by writing ${place}:NAME.`,
    );
  }
  if (others.length && !(named.length && others.every(isCompanion))) {
    const [used, unused] = [kept, others].map((list) => showList(list.map(({ name }) => name)));
    warn(`${place}: reading the ${role} from ${used}, and leaving out ${unused}.`);
  }
  return kept;
}

/** Gives the value 0 and the weight 0 to each sample that is NaN, infinite or UNSEEN. The arguments are not changed. */
export function flagBadSamples(
  tod: Float64Array,
  weights: Float64Array | undefined,
  place: string,
  warn: Warn,
  mayAllBeBad = false,
): { tod: Float64Array; weights: Float64Array | undefined } {
  const isBad = (value: number): boolean => !Number.isFinite(value) || isUnseen(value);
  if (weights) {
    requireLength(`${place}: its list of weights`, weights, tod.length);
    const t = weights.findIndex(
      (weight, i) => !(weight >= 0 && weight < Infinity) && !(isBad(weight) && isBad(tod[i])),
    );
    if (t >= 0) {
      throw new InputError(
        `${place}: the weight of sample ${t + 1} is ${weights[t]}, but must be finite and 0 or more.`,
      );
    }
  }
  if (!mayAllBeBad && !tod.some((value, t) => !isBad(value) && weights?.[t] !== 0)) {
    throw new InputError(`${place}: no sample is left: all ${tod.length} are NaN, infinite, UNSEEN or of weight 0.`);
  }
  const dropped = tod.reduce((count, value) => count + Number(isBad(value)), 0);
  if (dropped === 0) return { tod, weights };
  warn(
    `${place}: dropped ${dropped} of ${tod.length} samples as NaN, infinite or UNSEEN, first sample ${tod.findIndex(isBad) + 1}.`,
  );
  return {
    tod: tod.map((value) => (isBad(value) ? 0 : value)),
    weights: tod.map((value, t) => (isBad(value) ? 0 : (weights?.[t] ?? 1))),
  };
}
