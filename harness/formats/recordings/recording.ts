// What a pipeline's file of one observation holds, in polymap's conventions.
import { z } from 'zod';
import { InputError } from '../../../engine/errors.js';
import type { Frame } from '../../../engine/sphere/frames.js';
import { quaternionRotation, type Quaternion } from '../../../engine/sphere/quaternions.js';
import { eulerAngles } from '../../../engine/sphere/rotation.js';
import type { Hdf5File, Range } from '../hdf5.js';
import { statedUnit } from '../units.js';
import { validate } from '../validate.js';
import { show, showList, type Warn } from '../wording.js';

/** What a scenario says of observation files, where they leave it open. */
export interface Reading {
  readonly warn: Warn;
  /** Told of what the file leaves open and nothing here settles. By default that is refused. */
  readonly doubt: Warn;
  /** Of the maps. */
  readonly frame?: Frame;
  readonly noiseModel?: string;
  readonly idealPlate?: boolean;
  readonly splitInTime?: false;
  readonly ignoreFlags?: boolean;
}

export interface Recording {
  readonly place: string;
  readonly format: 'TOAST' | 'litebird_sim';
  /** The datasets whose sum is the data. */
  readonly signals: readonly string[];
  readonly samples: number;
  readonly sampleRateHz: number;
  readonly frame: Frame;
  /** Of the maps that its job makes, if it says. */
  readonly mapFrame?: Frame;
  /** Each POLCCONV that its job uses. */
  readonly conventions?: readonly string[];
  readonly unit: string;
  readonly detectors: readonly RecordedDetector[];
  /** The angles of the half-wave plate, if there is one. */
  readonly plate?: (range: Range) => Float64Array;
}

export interface RecordedDetector {
  readonly name: string;
  /** Of its polarization, in radians from the +x of its pointing. */
  readonly angle: number;
  readonly efficiency: number;
  /** The white noise in one sample, in kelvin, if the file gives it. It is infinite for a detector that is cut. */
  readonly sigma?: number;
  readonly kneeHz: number;
  readonly slope: number;
  readonly bandGHz?: number;
  /** Rows of (theta, phi, psi). */
  readonly pointing: (range: Range) => Float64Array;
  readonly tod: (range: Range) => Float64Array;
  /** Not zero for a sample that must not be used. */
  readonly flags: (range: Range) => Float64Array;
}

/** Rows of (theta, phi, psi). They are NaN where a quaternion is not of length 1. */
export function pointingOf(samples: number, quaternionAt: (t: number) => Quaternion): Float64Array {
  const pointing = new Float64Array(3 * samples);
  for (let t = 0; t < samples; t++) {
    const q = quaternionAt(t);
    const isUnit = Math.abs(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3] - 1) < 2e-3;
    pointing.set(isUnit ? eulerAngles(quaternionRotation(q)) : [NaN, NaN, NaN], 3 * t);
  }
  return pointing;
}

export function quaternionIn(values: ArrayLike<number>, row: number): Quaternion {
  return [values[4 * row], values[4 * row + 1], values[4 * row + 2], values[4 * row + 3]];
}

/** An attribute that must be there. With `isJson`, its text is parsed first. */
export function attributeOf<T>(file: Hdf5File, path: string, name: string, schema: z.ZodType<T>, isJson = false): T {
  const place = `${file.place}: the attribute ${show(name)}${path ? ` of ${show(path)}` : ''}`;
  const value = file.attribute(path, name);
  if (value === undefined) throw new InputError(`${place} is missing.`);
  try {
    // Python writes these three words into JSON, which has no such numbers.
    const text = (): string =>
      z.coerce
        .string()
        .parse(value)
        .replace(/(?<=[:,[] ?)(NaN|-?Infinity)(?=[,}\]])/g, 'null');
    return validate(schema, isJson ? JSON.parse(text()) : value, place);
  } catch (error) {
    throw error instanceof SyntaxError ? new InputError(`${place} is not JSON: ${show(value)}.`) : error;
  }
}

/** The one unit of some datasets. */
export function unitOf(file: Hdf5File, paths: readonly string[], usual: string): string {
  const units = new Set(paths.map((path) => statedUnit(file.attribute(path, 'units') as string | undefined) ?? usual));
  if (units.size === 1) return [...units][0];
  throw new InputError(`${file.place}: ${showList(paths)} are in different units, ${showList([...units])}.`);
}

/** The sum of some datasets of shape (detectors, samples), for one detector. */
export function sumOfRows(file: Hdf5File, paths: readonly string[], row: number, range: Range): Float64Array {
  return paths
    .map((path) => file.numbers(path, [[row, row + 1], range]))
    .reduce((total, part) => total.map((value, t) => value + part[t]));
}
