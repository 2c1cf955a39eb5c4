import { InputError } from '../../engine/errors.js';
import type { Pointing } from '../../engine/instrument/scans.js';
import type { Frame } from '../../engine/sphere/frames.js';
import { quaternionRotation } from '../../engine/sphere/quaternions.js';
import { eulerAngles } from '../../engine/sphere/rotation.js';
import { looksLikeDegrees } from './angles.js';
import { allocate, labelOf, readColumns, readIn, type Column } from './columns.js';
import { requireCosmo, statedFrame } from './conventions.js';
import { pointingColumns, type QuaternionOrder } from './pointing-columns.js';
import { qualityBeside, type Beside } from './quality.js';
import { COMPANIONS } from './series.js';
import { openSource, statementsOf, unitFor, type Source } from './source.js';
import { isUnseen } from './unseen.js';
import { show, type Warn } from './wording.js';

export interface StatedPointing {
  /** Rows of (theta, phi, psi) in radians. */
  readonly pointing: Pointing;
  readonly frame?: Frame;
  /** Flags and weights that the file holds too. */
  readonly beside: Beside[];
}

interface PointingOptions {
  readonly warn: Warn;
  /** Angles whose column states no unit are in degrees, or if false in radians however they look. */
  readonly degrees?: boolean;
  readonly quaternions?: QuaternionOrder;
}

const DEGREE = Math.PI / 180;
/** How far theta may pass a pole: enough for pi in float32, or printed as 3.1416. */
const POLE_SLACK = 1e-5;
/** How far the length of a quaternion may be from 1: enough for components printed to three decimals. */
const LENGTH_SLACK = 1e-3;

/** From `FILE` or `FILE:COLUMN,...`. Messages count rows from 1. */
export function readPointing(spec: string, options: PointingOptions): StatedPointing {
  const { warn } = options;
  const source = openSource(spec, warn, ['pointing', 'pointings', 'quaternions', 'quats']);
  const { place } = source;
  const columns = pointingColumns(source, options.quaternions, warn);
  const states = statementsOf(source, columns);
  requireCosmo(states, place, 'Save pi - psi for an angle from north toward east');
  const pointing = pointingOf(source, columns, options);
  // An error beside a pointing is that of the pointing, and no angle is a detector.
  const beside = qualityBeside(source, columns, COMPANIONS)
    .filter(({ kind }) => kind !== 'sigma' && kind !== 'variance')
    .map((column) => ({ ...column, detector: undefined }));
  return { pointing, frame: statedFrame(states, place), beside };
}

function pointingOf(source: Source, columns: Column[], options: PointingOptions): Pointing {
  const { degrees } = options;
  const { place } = source;
  const values = readColumns(columns, place);
  if (values[0].length === 0) throw new InputError(`${place}: has no rows.`);
  values.forEach((column, c) => {
    const t = column.findIndex((value) => !Number.isFinite(value) || isUnseen(value));
    if (t < 0) return;
    const name = columns.length === 3 ? ['theta', 'phi', 'psi'][c] : 'xyzw'[c];
    throw new InputError(
      `${place}: ${name} is ${Number.isNaN(column[t]) ? 'empty or NaN' : column[t]} in row ${t + 1}, but must be finite. ` +
        'To drop a sample, give it any pointing and make its data NaN.',
    );
  });
  if (columns.length === 4) {
    if (degrees) throw new InputError(`${place}: holds quaternions, which have no unit. Leave out --degrees.`);
    return fromQuaternions(values, place);
  }
  const assumed = unitFor(source, 'rad');
  const stated = columns.map((column) =>
    (labelOf(column, place).unit ?? assumed) === undefined
      ? undefined
      : readIn({ ...column, read: () => Float64Array.of(1) }, 'rad', place, assumed)[0],
  );
  return fromAngles(columns, values, stated, place, options);
}

/** `stated` gives the radians in each column's unit. */
function fromAngles(
  columns: Column[],
  values: Float64Array[],
  stated: (number | undefined)[],
  place: string,
  { degrees }: PointingOptions,
): Pointing {
  if (degrees && stated.includes(1)) {
    throw new InputError(
      `${place}: column ${show(columns[stated.indexOf(1)].name)} is in radians. Leave out --degrees.`,
    );
  }
  const marked = stated.findIndex((unit) => unit !== undefined && unit !== 1);
  if (degrees === undefined && marked >= 0 && stated.includes(undefined)) {
    const unit = show(labelOf(columns[marked], place).unit);
    throw new InputError(`${place}: only some angles are marked, as in ${unit}. Mark all three, or pass --degrees.`);
  }
  const units = stated.map((unit) => unit ?? (degrees ? DEGREE : 1));
  const [theta, phi, psi] = values;
  requireColatitudes(theta, units[0], place);
  const largest = (angles: Float64Array): number => angles.reduce((most, angle) => Math.max(most, Math.abs(angle)), 0);
  const odd = values.findIndex((angles, c) => degrees === undefined && !stated[c] && looksLikeDegrees(angles));
  if (odd >= 0) {
    throw new InputError(
      `${place}: ${odd === 1 ? 'phi' : 'psi'} reaches ${rounded(largest(values[odd]))}, and looks like degrees. If all three ` +
        'angles are, pass --degrees; if none is, --radians (in a scenario, set scan.degrees to true or false). ' +
        'Otherwise convert it, or mark each column, as in psi_deg.',
    );
  }
  if (stated[0] === undefined && degrees && largest(theta) <= Math.PI + POLE_SLACK && largest(phi) < 7) {
    throw new InputError(
      `${place}: as degrees, every sample lies within 3.2 degrees of the pole. If these are radians, leave out --degrees. ` +
        'If not, mark each column, as in theta_deg.',
    );
  }
  const pointing = allocate(place, 3 * theta.length);
  for (let t = 0; t < theta.length; t++) {
    pointing[3 * t] = Math.min(Math.PI, Math.max(0, theta[t] * units[0]));
    pointing[3 * t + 1] = phi[t] * units[1];
    pointing[3 * t + 2] = psi[t] * units[2];
  }
  return pointing;
}

function requireColatitudes(theta: Float64Array, unit: number, place: string): void {
  let [lowest, highest] = [0, 0];
  for (let t = 0; t < theta.length; t++) {
    if (theta[t] < theta[lowest]) lowest = t;
    if (theta[t] > theta[highest]) highest = t;
  }
  const refuse = (t: number, wayOut: string): never => {
    const range = unit === 1 ? '[0, pi]' : '[0, 180] degrees';
    throw new InputError(
      `${place}: theta reaches ${rounded(theta[t])} in row ${t + 1}, but must lie in ${range}. ${wayOut}`,
    );
  };
  if (theta[lowest] * unit < -POLE_SLACK)
    refuse(lowest, 'It is measured from the north pole: convert latitudes first.');
  if (theta[highest] * unit <= Math.PI + POLE_SLACK) return;
  const swapped = 'Check that the columns are theta, phi, psi in that order.';
  if (unit !== 1) refuse(highest, swapped);
  refuse(highest, `${theta[highest] <= 2 * Math.PI ? `${swapped} ` : ''}If these are degrees, pass --degrees.`);
}

function fromQuaternions([x, y, z, w]: Float64Array[], place: string): Pointing {
  const pointing = allocate(place, 3 * x.length);
  for (let t = 0; t < x.length; t++) {
    const length = Math.hypot(x[t], y[t], z[t], w[t]);
    if (Math.abs(length - 1) > LENGTH_SLACK) {
      throw new InputError(
        `${place}: the quaternion in row ${t + 1} has length ${rounded(length)}, but must have length 1.`,
      );
    }
    pointing.set(eulerAngles(quaternionRotation([x[t], y[t], z[t], w[t]])), 3 * t);
  }
  return pointing;
}

function rounded(value: number): number {
  return Number(value.toPrecision(Math.abs(value - Math.PI) < 0.01 ? 6 : 4));
}
