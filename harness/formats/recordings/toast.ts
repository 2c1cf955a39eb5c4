// An observation as TOAST 3 saves it.
import { z } from 'zod';
import { InputError } from '../../../engine/errors.js';
import { multiply, quaternionRotation, type Quaternion } from '../../../engine/sphere/quaternions.js';
import { eulerAngles } from '../../../engine/sphere/rotation.js';
import type { Hdf5File, Range } from '../hdf5.js';
import { convert, statedUnit } from '../units.js';
import { validate } from '../validate.js';
import { show, showList, type Warn } from '../wording.js';
import {
  attributeOf,
  pointingOf,
  quaternionIn,
  sumOfRows,
  type RecordedDetector,
  type Recording,
} from './recording.js';

const [BORESIGHT, PLATE, TIMES] = ['shared/boresight_radec', 'shared/hwp_angle', 'shared/times'];
const [SHARED_FLAGS, DETECTOR_FLAGS] = ['shared/flags', 'detdata/flags'];
const FOCAL_PLANE = 'instrument/focalplane';
const WEIGHTS = 'metadata/noise_model/detector_weights';

/** The bits that TOAST's map-maker rejects by default. Others, such as "the Sun is up", do not spoil a sample. */
const [SHARED_MASK, DETECTOR_MASK] = [15, 7];

const level = z.number().min(0);
const focalPlaneRow = z.object({
  quat: z.tuple([z.number(), z.number(), z.number(), z.number()]),
  gamma: z.number().optional(),
  pol_leakage: z.number().min(0).default(0),
  psd_net: level.optional(),
  psd_fknee: level.default(0),
  psd_alpha: z.number().default(1),
  bandcenter: level.optional(),
});

export function isToast(file: Hdf5File): boolean {
  return file.attribute('', 'observation_detectors') !== undefined;
}

export function openToast(file: Hdf5File, choices: readonly string[], warn: Warn): Recording {
  const { place } = file;
  const names = attributeOf(file, '', 'observation_detectors', z.array(z.string()).min(1), true);
  const signals = (choices.length ? choices : ['signal']).map((name) => `detdata/${name}`);
  const packed = [...signals, DETECTOR_FLAGS].find((path) => file.members(path).includes('compressed'));
  if (packed) {
    throw new InputError(
      `${place}: ${show(packed)} is compressed with FLAC, which polymap cannot decode. Load it with toast.ops.LoadHDF5, ` +
        'and save it with toast.ops.SaveHDF5(detdata=["signal", "flags"]): plain names turn compression off.',
    );
  }
  const [samples] = file.shape(BORESIGHT, ['samples', 4]);
  for (const path of signals) file.shape(path, [names.length, samples]);
  const has = (path: string, shape: number[]): boolean => !!file.find(path) && !!file.shape(path, shape);
  const [hasPlate, hasSharedFlags] = [has(PLATE, [samples]), has(SHARED_FLAGS, [samples])];
  const hasDetectorFlags = has(DETECTOR_FLAGS, [names.length, samples]);
  const cut = file.find('')?.attributes.has('observation_detector_flags')
    ? attributeOf(file, '', 'observation_detector_flags', z.record(z.string(), z.number()), true)
    : {};
  const header = columnHeader(file);
  const inUnit = (value: number, column: string, needed: string): number => {
    // A noise level is in a temperature times the root of a second.
    const stated = new RegExp(`name: ${column}, unit: ([^,}]+)`).exec(header)?.[1].replace(/ ?s\(1\/2\) ?/, '');
    return convert(Float64Array.of(value), stated, needed, `${place}: the focal plane's ${column}`)[0];
  };
  const sampleRateHz = rateOf(file, header, samples);
  const [rows, sigmas] = [new Map(file.table(FOCAL_PLANE).map((row) => [row.name, row])), modeledNoise(file)];
  const detectors = names.map((name, d): RecordedDetector => {
    if (!rows.has(name)) throw new InputError(`${place}: detector ${show(name)} is not in ${show(FOCAL_PLANE)}.`);
    const row = validate(focalPlaneRow, rows.get(name), `${place}: detector ${show(name)} of the focal plane`);
    // Its quaternion holds its angle too. Turning that back leaves the boresight's frame, carried to the detector.
    const [, phi, psi] = eulerAngles(quaternionRotation(row.quat));
    const angle =
      hasPlate && row.gamma !== undefined
        ? inUnit(row.gamma, 'gamma', 'rad')
        : Math.atan2(Math.sin(phi + psi), Math.cos(phi + psi));
    const offset: Quaternion = multiply(row.quat, [0, 0, -Math.sin(angle / 2), Math.cos(angle / 2)]);
    const fromPlane = row.psd_net ? inUnit(row.psd_net, 'psd_net', 'K') * Math.sqrt(sampleRateHz) : undefined;
    return {
      name,
      angle,
      efficiency: (1 - row.pol_leakage) / (1 + row.pol_leakage),
      sigma: cut[name] & DETECTOR_MASK ? Infinity : (sigmas.get(name) ?? fromPlane),
      kneeHz: inUnit(row.psd_fknee, 'psd_fknee', 'Hz'),
      slope: row.psd_alpha,
      bandGHz: row.bandcenter && inUnit(row.bandcenter, 'bandcenter', 'GHz'),
      pointing: (range) => {
        const boresight = file.numbers(BORESIGHT, [range]);
        return pointingOf(boresight.length / 4, (t) => multiply(quaternionIn(boresight, t), offset));
      },
      tod: (range) => sumOfRows(file, signals, d, range),
      flags: (range) => {
        const none = new Float64Array(range[1] - range[0]);
        const shared = hasSharedFlags ? file.numbers(SHARED_FLAGS, [range]) : none;
        const own = hasDetectorFlags ? sumOfRows(file, [DETECTOR_FLAGS], d, range) : none;
        return shared.map((bits, t) => (bits & SHARED_MASK) | (own[t] & DETECTOR_MASK));
      },
    };
  });
  const units = new Set(signals.map((path) => statedUnit(file.attribute(path, 'units') as string | undefined) ?? 'K'));
  if (units.size > 1)
    throw new InputError(`${place}: ${showList(choices)} are in different units, ${showList([...units])}.`);
  const unused = file
    .members('detdata')
    .filter((name) => file.find(`detdata/${name}`)?.shape?.length === 2 && !/^(signal|flags|pixels)$/.test(name));
  if (unused.length && !choices.length)
    warn(`Of TOAST's time streams, "signal" is read and ${showList(unused)} left out. To choose, write FILE:NAME.`);
  const plate = hasPlate ? (range: Range) => file.numbers(PLATE, [range]) : undefined;
  return {
    place,
    format: 'TOAST',
    signals,
    samples,
    sampleRateHz,
    frame: 'equatorial',
    unit: [...units][0],
    detectors,
    plate,
  };
}

/** The lines of YAML in which astropy keeps a table's units. */
function columnHeader(file: Hdf5File): string {
  const path = `${FOCAL_PLANE}.__table_column_meta__`;
  return file.find(path) ? [file.records(path)].flat().join('\n') : '';
}

function rateOf(file: Hdf5File, header: string, samples: number): number {
  const stated = Number(/sample_rate:.*\n.*\{unit: Hz\}\n\s*value: (\S+)/.exec(header)?.[1]);
  if (stated > 0) return stated;
  file.shape(TIMES, [samples]);
  const times = file.numbers(TIMES, [[0, Math.min(samples, 1000)]]);
  const rate =
    1 /
    times
      .subarray(1)
      .map((time, t) => time - times[t])
      .sort()[(times.length - 1) >> 1];
  if (rate > 0 && rate < Infinity) return rate;
  throw new InputError(`${file.place}: states no sample rate, and ${show(TIMES)} does not give one.`);
}

/** The noise model's weights are what TOAST's map-maker uses, so they come before the focal plane's nominal levels. */
function modeledNoise(file: Hdf5File): Map<unknown, number> {
  if (!file.find(WEIGHTS)) return new Map();
  const stated = /^1 ?\/ ?(.*)2$/.exec(String(file.attribute(WEIGHTS, 'unit')))?.[1];
  const [kelvin] = convert(Float64Array.of(1), stated, 'K', `${file.place}: its noise model`);
  const rows = validate(z.array(z.tuple([z.string(), level])), file.records(WEIGHTS), `${file.place}: ${WEIGHTS}`);
  return new Map(rows.map(([name, weight]) => [name, kelvin / Math.sqrt(weight)]));
}
