// Holds whatever an operation returned to its type and shape, and to finite values.
import type { Domain, Estimate, OperationName, Replies, Requests } from '../../engine/implementation.js';
import { isUnseen } from '../formats/unseen.js';
import { CandidateError } from './errors.js';
import { sizeOf, type Shape } from './messages.js';
import { formatShape, replyShape } from './shapes.js';

/**
 * Gives a copy of the reply in its exact type, or throws a `CandidateError` that sets actual against expected. Where
 * the domain allows masks, masked pixels are NaN.
 */
export function checkReply<Name extends OperationName>(
  name: Name,
  request: Requests[Name],
  reply: unknown,
  { masksPixels }: Domain = {},
): Replies[Name] {
  try {
    const checks: Checks = masksPixels ? MASKED_CHECKS : CHECKS;
    return checks[name](reply, replyShape(name, request), 'result');
  } catch (error) {
    if (!(error instanceof Mismatch)) throw error;
    throw new CandidateError('bad-reply', `${name} gave a bad reply: ${error.message}.`);
  }
}

class Mismatch extends Error {}

type Checks = { [Name in OperationName]: Check<Replies[Name]> };
type Check<T> = (value: unknown, shape: Shape, place: string) => T;

const numbers =
  (masks: boolean): Check<Float64Array> =>
  (value, shape, place) => {
    const size = sizeOf(shape);
    const expected = `${size} numbers${shape.length > 1 ? `: shape ${formatShape(shape)}, flat` : ''}`;
    if (!isList(value) || value.length !== size) throw mismatch(place, value, `an array of ${expected}`);
    const copy = new Float64Array(size);
    for (let i = 0; i < size; i++) {
      const entry = value[i];
      if (isFiniteNumber(entry)) copy[i] = masks && isUnseen(entry) ? NaN : entry;
      else if (masks && Number.isNaN(entry)) copy[i] = NaN;
      else throw mismatch(`${place}[${indices(i, shape).join(', ')}]`, entry, 'a finite number');
    }
    return copy;
  };
const [flat, masked] = [numbers(false), numbers(true)];

function listOf<T>(what: string, item: Check<T>): Check<T[]> {
  return (value, [length, ...shape], place) => {
    const anyLength = Number.isNaN(length);
    if (!Array.isArray(value) || !(anyLength || value.length === length)) {
      throw mismatch(place, value, `an array of ${anyLength ? '' : `${length} `}${what}`);
    }
    return Array.from(value, (entry, i) => item(entry, shape, `${place}[${i}]`));
  };
}

const row: Check<number[]> = (value, shape, place) => [...flat(value, shape, place)];
const matrix = listOf('rows', row);

const estimate =
  (values: Check<Float64Array>): Check<Estimate> =>
  (value, shape, place) => {
    const { maps, iterations } = fields(value, '{ maps, iterations? }', place);
    const checked = { maps: values(maps, shape, `${place}.maps`) };
    if (iterations === undefined) return checked;
    if (isFiniteNumber(iterations) && Number.isInteger(iterations) && iterations >= 0)
      return { ...checked, iterations };
    throw mismatch(`${place}.iterations`, iterations, 'a whole number, 0 or more');
  };

const CHECKS: Checks = {
  pixelize: flat,
  patternPeaks: listOf('peaks', (value, _, place) => {
    const peak = fields(value, '{ x, y, weight }', place);
    const [x, y, weight] = ['x', 'y', 'weight'].map((key) => {
      if (!isFiniteNumber(peak[key])) throw mismatch(`${place}.${key}`, peak[key], 'a finite number');
      return peak[key];
    });
    return { x, y, weight };
  }),
  forward: flat,
  adjoint: flat,
  solve: estimate(flat),
  solveMany: listOf('estimates', estimate(flat)),
  filter: flat,
  harmonicBlocks: listOf('matrices', matrix),
  colors: (value, shape, place) => {
    const { eigenvalues, colors } = fields(value, '{ eigenvalues, colors }', place);
    return { eigenvalues: row(eigenvalues, [shape[0]], 'eigenvalues'), colors: matrix(colors, shape, 'colors') };
  },
  colorMaps: flat,
  covarianceRow: flat,
};

const MASKED_CHECKS: Checks = {
  ...CHECKS,
  solve: estimate(masked),
  solveMany: listOf('estimates', estimate(masked)),
  filter: masked,
};

function fields(value: unknown, expected: string, place: string): Record<string, unknown> {
  if (typeof value !== 'object' || !value || isList(value)) throw mismatch(place, value, `an object ${expected}`);
  return value as Record<string, unknown>;
}

function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
}

function isFiniteNumber(value: unknown): value is number {
  return Number.isFinite(value);
}

function indices(index: number, shape: Shape): number[] {
  return shape.map((length, axis) => Math.floor(index / sizeOf(shape.slice(axis + 1))) % length);
}

function mismatch(place: string, value: unknown, expected: string): Mismatch {
  return new Mismatch(`${place} is ${describe(value)}, but must be ${expected}`);
}

function describe(value: unknown): string {
  if (isList(value)) return `an array of ${value.length} ${isList(value[0]) ? 'arrays' : 'values'}`;
  if (typeof value === 'number' || value === undefined || value === null) return String(value);
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}
