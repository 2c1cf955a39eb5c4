// One value for each sample and detector: the data, their weights, or polarization angles.
import { InputError, requireLength } from '../../engine/errors.js';
import { concatenate } from '../../engine/vectors.js';
import { labelOf, readColumns, readIn, readInOneUnit, type Column, type NumericArray } from './columns.js';
import { qualityNamed, requireCosmo, type Quality } from './conventions.js';
import { columnsOf, openSource, requireChoice, statementsOf, unitFor, type Source } from './source.js';
import { parseUnit, statedUnit } from './units.js';
import { clearUnseen, isUnseen } from './unseen.js';
import { show, showList, showShape, type Warn } from './wording.js';

export interface Series extends NumericArray {
  /** As stated. Angles are always handed on in radians. */
  readonly unit?: string;
  /** Of a FITS column with several values in a row: how many. */
  readonly width?: number;
  /** Flags and weights that the file holds too, each as `FILE:NAME`. */
  readonly beside?: string[];
}

const USUAL_NAMES = {
  tod: ['tod', 'data', 'signal'],
  weights: ['weights', 'weight'],
  angles: ['angles', 'angle', 'hwp_angle', 'hwp'],
};
type Role = keyof typeof USUAL_NAMES;

/** Columns that travel with a series and are no detector. */
const COMPANIONS = [
  ...['time', 'timestamp', 'mjd', 'index', 'sample', 'theta', 'phi', 'psi'],
  ...Object.values(USUAL_NAMES).flat(),
];

const TO_WEIGHT: Record<Quality, (value: number) => number> = {
  weights: (weight) => weight,
  mask: (kept) => kept,
  flags: (flag) => Number(flag === 0),
  sigma: (sigma) => (sigma > 0 ? sigma ** -2 : NaN),
  variance: (variance) => 1 / variance,
};

/** A vector of shape `[Nt]`, or `[detectors, Nt]`. NaN and infinity stay in place. */
export function readSeries(spec: string, { warn, role }: { warn: Warn; role: Role }): Series {
  const source = openSource(spec, warn, USUAL_NAMES[role]);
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
  const { values, unit } = readRole(columns, role, source, warn);
  const shape = whole?.shape ?? [values.length, values[0].length];
  const flat = values.length === 1 ? values[0] : concatenate(values);
  const beside = qualityBeside(source, columns);
  return {
    values: flat,
    shape: shape.length === 2 && !shape.includes(1) ? shape : [flat.length],
    unit,
    width: columns.length === 1 && columns[0].width !== 1 ? columns[0].width : undefined,
    beside: role !== 'angles' && beside.length ? beside : undefined,
  };
}

/** The columns of a file that say how good its samples are, and are not among those read. */
export function qualityBeside(source: Source, read: readonly Column[]): string[] {
  const columns = [...(source.kind === 'array' ? [] : source.columns), ...(source.member?.others ?? [])];
  const others = columns.filter(({ name }) => !read.some((column) => column.name === name));
  return others.filter(qualityOf).map(({ name = '' }) => `${source.file}:${name}`);
}

function readRole(
  columns: Column[],
  role: Role,
  source: Source,
  warn: Warn,
): { values: Float64Array[]; unit?: string } {
  const { place, states, member } = source;
  const reading = (read: (column: Column) => Float64Array): Column[] =>
    columns.map((column) => ({ ...column, read: () => read(column) }));
  if (role === 'angles') {
    const fileUnit = unitFor(source, 'rad');
    const unit = columns.map((column) => labelOf(column, place).unit).find(Boolean) ?? fileUnit;
    const inRadians = reading((column) => readIn(column, 'rad', place, fileUnit));
    return { values: readColumns(inRadians, place), unit };
  }
  if (role === 'weights') {
    const unit = columns.map((column) => labelOf(column, place).unit).find(Boolean) ?? statedUnit(member?.unit);
    if (unit)
      warn(`${place}: its unit ${show(unit)} is not applied. A sample's variance is noise.sigma^2 over its weight.`);
    return { values: readWeights(columns, place) };
  }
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
function readWeights(columns: Column[], place: string): Float64Array[] {
  const kinds = columns.map((column) => qualityOf(column) ?? 'weights');
  const read = readColumns(columns, place).map((values, c) => values.map(TO_WEIGHT[kinds[c]]));
  const groups = [...new Set(kinds)].map((kind) => read.filter((_, c) => kinds[c] === kind));
  const [most, ...rest] = groups.toSorted((a, b) => b.length - a.length);
  if (rest.some(({ length }) => length !== 1 && length !== most.length)) {
    throw new InputError(`${place}: ${showList(columns.map(({ name }) => name))} are not the same for each detector.`);
  }
  // A flagged sample may have any weight, even NaN.
  const times = (a: number, b: number): number => (a === 0 || b === 0 ? 0 : a * b);
  return most.map((values, d) =>
    rest.reduce((product, group) => product.map((weight, t) => times(weight, group[d % group.length][t])), values),
  );
}

function qualityOf(column: Column): Quality | undefined {
  return qualityNamed(labelOf({ name: column.name }).word.replace(/^.*\//, ''));
}

function detectorColumns(columns: Column[], role: Role, place: string, warn: Warn): Column[] {
  const wordOf = (column: Column): string => labelOf(column, place).word;
  const isCompanion = (column: Column): boolean => COMPANIONS.includes(wordOf(column)) || !!qualityOf(column);
  const named = columns.filter((column) => USUAL_NAMES[role].includes(wordOf(column)));
  const qualities = role === 'weights' ? columns.filter(qualityOf) : [];
  const detectors = columns.filter((column) => !isCompanion(column) && !wordOf(column).startsWith('flag'));
  const kept = [named, qualities, detectors].find(({ length }) => length > 0) ?? [];
  const others = columns.filter((column) => !kept.includes(column));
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
  if (!tod.some((value, t) => !isBad(value) && weights?.[t] !== 0)) {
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
