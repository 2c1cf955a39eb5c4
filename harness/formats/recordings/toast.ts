// An observation as TOAST 3 saves it.
import { z } from 'zod';
import { InputError } from '../../../engine/errors.js';
import { multiply, quaternionRotation, type Quaternion } from '../../../engine/sphere/quaternions.js';
import { eulerAngles } from '../../../engine/sphere/rotation.js';
import type { Hdf5File, Range } from '../hdf5.js';
import { statedIn } from '../notes.js';
import { convert } from '../units.js';
import { validate } from '../validate.js';
import { show, showList } from '../wording.js';
import {
  attributeOf,
  pointingOf,
  quaternionIn,
  sumOfRows,
  unitOf,
  type Reading,
  type RecordedDetector,
  type Recording,
} from './recording.js';
import { ToastJob } from './toast-job.js';

const [PLATE, TIMES] = ['shared/hwp_angle', 'shared/times'];
const [SHARED_FLAGS, DETECTOR_FLAGS] = ['shared/flags', 'detdata/flags'];
const FOCAL_PLANE = 'instrument/focalplane';
const USUAL_MODEL = 'noise_model';

/** The bits that TOAST's map-maker rejects by default. Others, such as "the Sun is up", do not spoil a sample. */
const MASKS = { shared_flag_mask: 15, det_flag_mask: 7, det_mask: 7 };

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

export function openToast(file: Hdf5File, choices: readonly string[], reading: Reading): Recording {
  const [{ place }, { warn, doubt, ignoreFlags }] = [file, reading];
  const names = attributeOf(file, '', 'observation_detectors', z.array(z.string()).min(1), true);
  if (names.some((name) => /^demod(0|[24][ri])_/.test(name)))
    doubt(`${place}: its data are demodulated, which polymap does not model. Save them before ops.Demodulate.`);
  const signals = (choices.length ? choices : ['signal']).map((name) => `detdata/${name}`);
  const packed = [...signals, DETECTOR_FLAGS].find((path) => file.members(path).includes('compressed'));
  if (packed) {
    throw new InputError(
      `${place}: ${show(packed)} is compressed with FLAC, which polymap cannot decode. Have its job ` +
        'save it with toast.ops.SaveHDF5(detdata=["signal", "flags"], detdata_float32=False, compress_detdata=False).',
    );
  }
  const job = new ToastJob(file);
  const { path: boresightPath, frame, mapFrame } = job.boresight(reading);
  const [samples] = file.shape(boresightPath, ['samples', 4]);
  for (const path of signals) file.shape(path, [names.length, samples]);
  const has = (path: string, shape: number[]): boolean => !!file.find(path) && !!file.shape(path, shape);
  const [hasPlate, hasSharedFlags] = [has(PLATE, [samples]), has(SHARED_FLAGS, [samples])];
  const hasDetectorFlags = has(DETECTOR_FLAGS, [names.length, samples]);
  if (!ignoreFlags && !(hasSharedFlags && hasDetectorFlags)) {
    const absent = [SHARED_FLAGS, DETECTOR_FLAGS].filter((path) => !file.find(path));
    warn(`A TOAST file has no ${showList(absent)}, so samples that were flagged there are used. Save the flags too.`);
  }
  const [sharedMask, sampleMask, detectorMask] = Object.entries(MASKS).map(([name, usual]) =>
    Number(job.binning(name) ?? usual),
  );
  const cut = file.find('')?.attributes.has('observation_detector_flags')
    ? attributeOf(file, '', 'observation_detector_flags', z.record(z.string(), z.number()), true)
    : {};
  const notes = file.notes(FOCAL_PLANE);
  const inUnit = (value: number, column: string, needed: string): number => {
    // A noise level is in a temperature times the root of a second.
    const stated = notes?.units.get(column)?.replace(/ ?s\(1\/2\) ?/, '');
    return convert(Float64Array.of(value), stated, needed, `${place}: the focal plane's ${column}`)[0];
  };
  const sampleRateHz = rateOf(file, samples);
  const rows = new Map(file.table(FOCAL_PLANE).map((row) => [row.name, row]));
  const sigmas = modeledNoise(file, job, reading);
  const detectors = names.map((name, d): RecordedDetector => {
    if (!rows.has(name)) throw new InputError(`${place}: detector ${show(name)} is not in ${show(FOCAL_PLANE)}.`);
    const isCut = !!(cut[name] & detectorMask) || sigmas.get(name) === Infinity;
    // A detector is often cut because its calibration failed, and left NaN.
    const stated = isCut ? { quat: [0, 0, 0, 1] } : rows.get(name);
    const row = validate(focalPlaneRow, stated, `${place}: detector ${show(name)} of the focal plane`);
    if (!isCut && !Number.isFinite(sigmas.get(name) ?? 1))
      throw new InputError(`${place}: the noise model's weight of detector ${show(name)} is negative or no number.`);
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
      sigma: isCut ? Infinity : (sigmas.get(name) ?? fromPlane),
      kneeHz: inUnit(row.psd_fknee, 'psd_fknee', 'Hz'),
      slope: row.psd_alpha,
      bandGHz: row.bandcenter && inUnit(row.bandcenter, 'bandcenter', 'GHz'),
      pointing: (range) => {
        const boresight = file.numbers(boresightPath, [range]);
        return pointingOf(boresight.length / 4, (t) => multiply(quaternionIn(boresight, t), offset));
      },
      tod: (range) => sumOfRows(file, signals, d, range),
      flags: (range) => {
        const none = new Float64Array(range[1] - range[0]);
        if (ignoreFlags) return none;
        const shared = hasSharedFlags ? file.numbers(SHARED_FLAGS, [range]) : none;
        const own = hasDetectorFlags ? sumOfRows(file, [DETECTOR_FLAGS], d, range) : none;
        return shared.map((bits, t) => (bits & sharedMask) | (own[t] & sampleMask));
      },
    };
  });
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
    frame,
    mapFrame,
    conventions: job.conventions(),
    unit: unitOf(file, signals, 'K'),
    detectors,
    plate,
  };
}

function rateOf(file: Hdf5File, samples: number): number {
  const [stated, unit] = statedIn(file.notes(FOCAL_PLANE)?.rest ?? '', 'sample_rate')?.split(' ') ?? [];
  if (Number(stated) > 0 && unit === 'Hz') return Number(stated);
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
function modeledNoise(file: Hdf5File, job: ToastJob, { noiseModel, doubt }: Reading): Map<unknown, number> {
  const pathOf = (model: string): string => `metadata/${model}/detector_weights`;
  const models = file.members('metadata').filter((model) => file.find(pathOf(model)));
  // A configuration may name the usual model only because a script sets the binner's later.
  const named = noiseModel ?? models.find((model) => model !== USUAL_MODEL && model === job.binning('noise_model'));
  if (named && !models.includes(named))
    throw new InputError(`${file.place}: has no noise model ${show(named)}, but ${showList(models) || 'none'}.`);
  const [sigmas = new Map<string, number>(), ...others] = (named ? [named] : models).map((model) => {
    const stated = /^1 ?\/ ?(.*)2$/.exec(String(file.attribute(pathOf(model), 'unit')))?.[1];
    const [kelvin] = convert(Float64Array.of(1), stated, 'K', `${file.place}: its noise model`);
    const row = z.tuple([z.string(), z.number().catch(NaN)]);
    const rows = validate(z.array(row), file.records(pathOf(model)), `${file.place}: ${pathOf(model)}`);
    return new Map(rows.map(([name, weight]) => [name, kelvin / Math.sqrt(weight)]));
  });
  if (others.some((other) => [...other].some(([name, sigma]) => !Object.is(sigma, sigmas.get(name))))) {
    doubt(
      `${file.place}: has the noise models ${showList(models)}, which weight the detectors differently. ` +
        'Name one in observation.noiseModel.',
    );
  }
  return sigmas;
}
