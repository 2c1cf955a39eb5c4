// One value for each sample and detector: the data, their weights, or polarization angles.
import { InputError, requireLength } from '../../engine/errors.js';
import { statedAngleUnit } from './angle-units.js';
import { labelOf, readColumns, type Column, type NumericArray } from './columns.js';
import { columnsOf, openSource, requireChoice } from './source.js';
import { isUnseen } from './unseen.js';
import { showList, showShape, type Warn } from './wording.js';

const USUAL_NAMES = {
  tod: ['tod', 'data', 'signal'],
  weights: ['weights', 'weight'],
  angles: ['angles', 'angle'],
};
type Role = keyof typeof USUAL_NAMES;

/** Columns that travel with a series and are no detector. */
const COMPANIONS = [
  ...['time', 'timestamp', 'mjd', 'index', 'sample', 'theta', 'phi', 'psi', 'sigma', 'variance', 'error'],
  ...Object.values(USUAL_NAMES).flat(),
];

/** A vector of shape `[Nt]`, or `[detectors, Nt]`. NaN and infinity stay in place; angles come back in radians. */
export function readSeries(spec: string, { warn, role }: { warn: Warn; role: Role }): NumericArray {
  const source = openSource(spec, warn, USUAL_NAMES[role]);
  const { place, choices } = source;
  requireChoice(source);
  if (source.kind === 'array' && choices.length === 0) {
    const { values, shape } = source.array;
    if (shape.length <= 2) return shaped(values, shape);
    throw new InputError(`${place}: has shape ${showShape(shape)}, but must be (Nt,) or (detectors, Nt).`);
  }
  const columns = choices.length ? columnsOf(source) : detectorColumns(columnsOf(source), role, place, warn);
  const detectors = readColumns(columns, place);
  const samples = detectors[0].length;
  const values = new Float64Array(detectors.length * samples);
  detectors.forEach((detector, d) => {
    const scale = role === 'angles' ? (statedAngleUnit(columns[d], place) ?? 1) : 1;
    for (let t = 0; t < samples; t++) values[d * samples + t] = scale * detector[t];
  });
  return shaped(values, [detectors.length, samples]);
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

function shaped(values: Float64Array, shape: number[]): NumericArray {
  return { values, shape: shape.length === 2 && !shape.includes(1) ? shape : [values.length] };
}

function isCompanion(column: Column): boolean {
  return COMPANIONS.includes(labelOf(column).word);
}

function detectorColumns(columns: Column[], role: Role, place: string, warn: Warn): Column[] {
  const named = columns.filter((column) => USUAL_NAMES[role].includes(labelOf(column).word));
  const isDetector = (column: Column): boolean => !isCompanion(column) && !labelOf(column).word.startsWith('flag');
  const kept = named.length ? named : columns.filter(isDetector);
  const others = columns.filter((column) => !kept.includes(column));
  if (kept.length === 0 || new Set(named.map((column) => labelOf(column).word)).size > 1) {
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
