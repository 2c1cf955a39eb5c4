// An observation as litebird_sim saves it.
import { z } from 'zod';
import { InputError } from '../../../engine/errors.js';
import { multiply, slerp, type Quaternion } from '../../../engine/sphere/quaternions.js';
import type { Hdf5File, Range } from '../hdf5.js';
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

const [BORESIGHT, PLATE] = ['pointing_provider_rot_quaternion', 'pointing_provider_hwp'];
const [ANGLES, PLATE_ANGLES] = ['pointings', 'hwp_angle'];

/** litebird_sim measures psi from east, where polymap would from south. This turn of a detector makes the two agree. */
const QUARTER_TURN_BACK: Quaternion = [0, 0, -Math.SQRT1_2, Math.SQRT1_2];

const DAY = 86_400;
const MJD_OF_1970 = 40_587;

const level = z.number().min(0).nullish();
const detectorList = z
  .array(
    z.object({
      name: z.string().nullish(),
      net_ukrts: level,
      fknee_mhz: level,
      alpha: z.number().nullish(),
      pol_angle_rad: z.number().nullish(),
      pol_efficiency: level,
      bandcenter_ghz: level,
      mueller_hwp: z.unknown().optional(),
      jones_hwp: z.unknown().optional(),
    }),
  )
  .min(1);

const IDEAL_MUELLER = JSON.stringify([
  [1, 0, 0, 0],
  [0, 1, 0, 0],
  [0, 0, -1, 0],
  [0, 0, 0, -1],
]);

/** Whole days and seconds apart, since a date in seconds would be rounded to microseconds. */
type Time = readonly [days: number, seconds: number];

/** When each sample was taken. */
interface Clock {
  readonly start: Time;
  readonly isDate: boolean;
  readonly rateHz: number;
}

export function isLitebird(file: Hdf5File): boolean {
  return (
    file.attribute('', 'det_idx') !== undefined ||
    [BORESIGHT, 'rot_quaternion_0000'].some((path) => file.find(path)) ||
    file.attribute('tod', 'detectors') !== undefined
  );
}

export function openLitebird(file: Hdf5File, choices: readonly string[], reading: Reading): Recording {
  const [{ place }, { warn }] = [file, reading];
  const components = file
    .members()
    .filter((name) => !/^(rot_quaternion|flags)_\d+$/.test(name) && file.attribute(name, 'detectors'));
  const signals = choices.length ? choices : components.length === 1 ? components : ['tod'];
  const [, samples] = file.shape(signals[0], ['detectors', 'samples']);
  const listed = attributeOf(file, signals[0], 'detectors', detectorList, true);
  for (const path of signals) file.shape(path, [listed.length, samples]);
  const unused = components.filter((name) => !signals.includes(name));
  if (unused.length && !choices.length) {
    warn(
      `Of litebird_sim's components, "tod" is read and ${showList(unused)} left out. To add them, write FILE:tod,NAME.`,
    );
  }
  const rateHz = attributeOf(file, signals[0], 'sampling_rate_hz', z.number().positive());
  const isDate = !!file.attribute(signals[0], 'mjd_time');
  const clock = { start: startOf(file, signals[0], isDate), isDate, rateHz };
  const hasAngles = !!file.find(ANGLES) && !!file.shape(ANGLES, [listed.length, samples, 3]);
  const boresight = hasAngles ? undefined : attitude(file, BORESIGHT, clock, samples);
  const shared = flagRuns(file, 'global_flags', samples, reading);
  const detectors = listed.map((info, d): RecordedDetector => {
    const number = String(d).padStart(4, '0');
    const offset = boresight && attitude(file, `rot_quaternion_${number}`, clock, samples);
    const own = flagRuns(file, `flags_${number}`, samples, reading);
    return {
      name: info.name || `detector ${d}`,
      angle: info.pol_angle_rad ?? 0,
      efficiency: info.pol_efficiency ?? 1,
      sigma: info.net_ukrts ? 1e-6 * info.net_ukrts * Math.sqrt(rateHz) : undefined,
      kneeHz: (info.fknee_mhz ?? 0) / 1000,
      slope: info.alpha ?? 1,
      bandGHz: info.bandcenter_ghz ?? undefined,
      pointing: (range) => {
        if (!boresight || !offset) return file.numbers(ANGLES, [[d, d + 1], range]);
        const [toSky, toBoresight] = [boresight(range), offset(range)];
        return pointingOf(range[1] - range[0], (t) => multiply(multiply(toSky(t), toBoresight(t)), QUARTER_TURN_BACK));
      },
      tod: (range) => sumOfRows(file, signals, d, range),
      flags: (range) => own(range, shared(range, new Float64Array(range[1] - range[0]))),
    };
  });
  const plate = plateOf(file, listed, samples, clock, reading);
  return {
    place,
    format: 'litebird_sim',
    signals,
    samples,
    sampleRateHz: rateHz,
    frame: 'ecliptic',
    unit: unitOf(file, signals, 'K_CMB').replace('_over_', '/'),
    detectors,
    plate,
  };
}

/** A rotation at each sample of a range. Quaternions that vary have a clock of their own, and are interpolated. */
function attitude(
  file: Hdf5File,
  path: string,
  clock: Clock,
  samples: number,
): (range: Range) => (t: number) => Quaternion {
  const [rows] = file.shape(path, ['rows', 4]);
  if (rows === 1) {
    const fixed = quaternionIn(file.numbers(path), 0);
    return () => () => fixed;
  }
  const rateHz = attributeOf(file, path, 'sampling_rate_hz', z.number().positive());
  const [days, seconds] = startOf(file, path, clock.isDate);
  const lead = (clock.start[0] - days) * DAY + (clock.start[1] - seconds);
  const position = (t: number): number => (lead + t / clock.rateHz) * rateHz;
  // Its start is saved only to the millisecond, and its last row may come up to one step before the last sample.
  if (!(lead > -1e-3 && position(samples - 1) <= rows)) {
    throw new InputError(
      `${file.place}: ${show(path)} covers ${(rows - 1) / rateHz} s, but the data run from ${lead} s to ` +
        `${position(samples - 1) / rateHz} s after its start.`,
    );
  }
  const rowAt = (t: number): number => Math.max(0, Math.min(rows - 2, Math.floor(position(t))));
  return ([start, stop]) => {
    const first = rowAt(start);
    const values = file.numbers(path, [[first, rowAt(stop - 1) + 2]]);
    return (t) => {
      const row = rowAt(start + t);
      return slerp(quaternionIn(values, row - first), quaternionIn(values, row - first + 1), position(start + t) - row);
    };
  };
}

/** Seconds, or else a date in whatever form astropy was given it: ISO, or a Julian or modified Julian day. */
function startOf(file: Hdf5File, path: string, isDate: boolean): Time {
  const start = attributeOf(file, path, 'start_time', z.union([z.number(), z.string()]));
  if (!isDate && Number.isFinite(Number(start))) return [0, Number(start)];
  const day = /^(\d{5}|\d{7})(\.\d*)?$/.exec(String(start));
  if (day) {
    const [whole, seconds] = [Number(day[1]), DAY * Number(`0${day.at(2) ?? ''}`)];
    return day[1].length === 5 ? [whole, seconds] : [whole - 2_400_000, seconds - DAY / 2];
  }
  const iso = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d):(\d\d):([\d.]+))?$/.exec(String(start));
  if (iso && isDate) {
    const seconds = [3600, 60, 1].reduce((total, size, i) => total + size * Number(iso.at(i + 2) ?? 0), 0);
    return [MJD_OF_1970 + Date.parse(iso[1]) / (1000 * DAY), seconds];
  }
  throw new InputError(
    `${file.place}: the start_time of ${show(path)}, ${show(start)}, cannot be compared with that of the data. ` +
      'Save with write_full_pointings=True.',
  );
}

/** The plate starts each observation at its starting angle. */
function plateOf(
  file: Hdf5File,
  detectors: z.infer<typeof detectorList>,
  samples: number,
  { start, isDate, rateHz }: Clock,
  { doubt, idealPlate, splitInTime }: Reading,
): Recording['plate'] {
  const hasAngles = !!file.find(PLATE_ANGLES) && !!file.shape(PLATE_ANGLES, [samples]);
  if (!hasAngles && !file.find(PLATE)) return undefined;
  // Imperfect plates are saved under the ideal one's class name too.
  const isImperfect =
    (file.attribute(PLATE, 'class_name') ?? 'IdealHWP') !== 'IdealHWP' ||
    detectors.some(({ mueller_hwp: m, jones_hwp: j }) => (m ? JSON.stringify(m) !== IDEAL_MUELLER : j));
  if (isImperfect && !idealPlate) {
    doubt(
      `${file.place}: its plate is imperfect, by its class or a detector's mueller_hwp or jones_hwp, but polymap models ` +
        "an ideal one. To map the data as if it were, as litebird_sim's binner does, set observation.idealPlate to true.",
    );
  }
  // Up to 0.13, which has no pol_angle_rad, the angle that is saved is twice the plate's.
  const share = detectors.every(({ pol_angle_rad: angle }) => angle === undefined) ? 0.5 : 1;
  if (hasAngles) return (range) => file.numbers(PLATE_ANGLES, [range]).map((angle) => share * angle);
  const isFirst = (): boolean => {
    const [days, seconds] = startOf(file, BORESIGHT, isDate);
    return Math.abs((start[0] - days) * DAY + start[1] - seconds) < 1e-3;
  };
  if (Number(file.attribute('', 'mpi_size')) > 1 && splitInTime === undefined && !isFirst()) {
    doubt(
      `${file.place}: was saved under MPI, and lacks the plate's phase if n_blocks_time was above 1. If it was not, ` +
        'set observation.splitInTime to false. Otherwise save with write_full_pointings=True.',
    );
  }
  const [first, speed] = ['start_angle_rad', 'ang_speed_radpsec'].map((name) =>
    attributeOf(file, PLATE, name, z.number()),
  );
  return ([from, stop]) =>
    new Float64Array(stop - from).map((_, t) => (share * first + (speed * (from + t)) / rateHz) % Math.PI);
}

/** Marks the flagged samples of a range. Flags are saved as runs: their lengths, then their values. */
function flagRuns(
  file: Hdf5File,
  path: string,
  samples: number,
  { warn, ignoreFlags }: Reading,
): (range: Range, flags: Float64Array) => Float64Array {
  if (ignoreFlags || !file.find(path)) return (_, flags) => flags;
  const [, count] = file.shape(path, [2, 'runs']);
  const runs = file.numbers(path);
  const covered = runs.subarray(0, count).reduce((total, length) => total + length, 0);
  if (covered !== samples) {
    throw new InputError(
      `${file.place}: the runs in ${show(path)} cover ${covered} samples, but the data have ${samples}. ` +
        'Their lengths are saved in the type of the flags, so give those 32 bits.',
    );
  }
  if (runs.subarray(count).some(Boolean))
    warn(
      "Flagged samples are left out, though litebird_sim's own map-makers use them. To do so, set noise.ignoreFlags.",
    );
  return ([start, stop], flags) => {
    for (let run = 0, at = 0; run < count && at < stop; at += runs[run++]) {
      if (runs[count + run]) flags.fill(1, Math.max(0, at - start), Math.max(0, at + runs[run] - start));
    }
    return flags;
  };
}
