// The weight of each sample, from the file that is named for it and from the flags and weights beside the data.
import { resolve } from 'node:path';
import { InputError } from '../../engine/errors.js';
import { concatenate, range } from '../../engine/vectors.js';
import { columnOf } from '../formats/columns.js';
import { npyRows } from '../formats/npy-rows.js';
import { isCut, type Beside } from '../formats/quality.js';
import { readSeries, weightTimes, type Series } from '../formats/series.js';
import { splitSpec, type Source } from '../formats/source.js';
import type { Experiment } from './experiment.js';

export interface Weighting {
  /** Takes the place of the scenario's `noise.weights`. */
  readonly file?: string;
  /** What the files of the data and of the pointing hold. */
  readonly beside?: readonly Beside[];
  /** Of the data. */
  readonly unit?: string;
}

/** Flags always apply. Weights beside the data do unless other weights are named. They may be NaN where the data are. */
export function weightsOf(experiment: Experiment, samples: number, given: Weighting): Float64Array | undefined {
  const { scenario, beams, locate, warn } = experiment;
  const { file = scenario.noise.weights && locate(scenario.noise.weights), unit: dataUnit } = given;
  const named = file ? readSeries(ownRows(experiment, file), { warn, role: 'weights', dataUnit }) : undefined;
  const onlyCuts = named?.kinds?.every(isCut);
  let weights = file && named ? inRows(named, file, samples, beams.length, onlyCuts) : undefined;
  const pathOf = (spec: string): string => resolve(splitSpec(spec).file);
  const applied: Beside[] = [];
  for (const column of new Map(
    [...(given.beside ?? []), ...(named?.beside ?? [])].map((one) => [one.spec, one]),
  ).values()) {
    const { spec, kind, detector, isVague } = column;
    const isChosenFrom = file && pathOf(file) === pathOf(spec) && named?.kinds?.includes(kind);
    if (isCut(kind) && (scenario.noise.ignoreFlags || (isVague && isChosenFrom))) continue;
    if (file && !onlyCuts && !isCut(kind)) {
      if (!isChosenFrom) warn(`${spec} is not applied, since ${file} gives the weights.`);
      continue;
    }
    const series = readSeries(column.opened ?? spec, { warn, role: 'weights', dataUnit });
    const { values } = series;
    const detectors = detector === undefined ? beams.length : 1;
    const isPerDetector = !isVague && detectors > 1 && values.length === detectors && values.length !== samples;
    // An npz may hold a mask of pixels, or the width of a beam.
    const fits = values.length === samples || values.length === samples * detectors || isPerDetector;
    if (!fits && (isVague || values.length === 1)) continue;
    if (values.every((value) => value === (kind === 'mask' ? values[0] : 1)) && (isCut(kind) || kind === 'weights'))
      continue;
    const rival = applied.find(
      (other) => !isCut(kind) && !isCut(other.kind) && (other.detector ?? detector) === (detector ?? other.detector),
    );
    if (isVague || rival) throw new InputError(doubtOf(column, rival));
    const own = isPerDetector
      ? concatenate(Array.from(values, (value) => new Float64Array(samples).fill(value)))
      : inRows(series, spec, samples, detectors, true);
    // These kinds give the noise itself, which noise.sigma must not scale again.
    const scale = isCut(kind) || kind === 'weights' ? 1 : (experiment.sigma() || 1) ** 2;
    const start = (detector ?? 0) * samples;
    const before = weights;
    weights = (before ?? new Float64Array(samples * beams.length).fill(1)).map((weight, i) =>
      i < start || i >= start + own.length ? weight : weightTimes(weight, scale * own[i - start]),
    );
    applied.push(column);
    if (before && weights.every((weight, i) => weight === before[i])) continue;
    warn(
      `${spec} is applied to the samples. ${isCut(kind) ? 'To use them all, set noise.ignoreFlags' : 'For other weights, pass --weights'}.`,
    );
  }
  return weights;
}

function doubtOf({ spec, kind }: Beside, rival?: Beside): string {
  const naming = `name it in --weights or noise.weights`;
  if (rival) return `${spec} and ${rival.spec} both weight the samples. For the one that is meant, ${naming}.`;
  const otherwise = isCut(kind) ? 'set noise.ignoreFlags' : 'rename it';
  const [doubt, meaning] =
    kind === 'mask'
      ? ['a 1 in a mask may keep a sample or drop it. If it drops it, call the column "flags"', 'If it keeps it']
      : ['its name does not say which samples it is about', 'To apply it'];
  return `${spec}: ${doubt}. ${meaning}, ${naming}. To leave it out, ${otherwise}.`;
}

/** What to read of a file with a row for each detector. */
export function ownRows({ part }: Experiment, file: string): Source | string {
  return part ? npyRows(file, part) : file;
}

/** One value for each detector and time step. If `mayShare`, one row may serve all detectors. */
export function inRows(
  { values, shape, width }: Series,
  file: string,
  samples: number,
  detectors: number,
  mayShare = false,
  pointingName = 'the pointing',
): Float64Array {
  if (mayShare && shape.length === 1 && values.length === samples)
    return concatenate(range(detectors).map(() => values));
  if (values.length !== samples * detectors || (shape.length > 1 && shape[0] !== detectors)) {
    throw new InputError(
      `${file} has ${shape.join(' x ')} values, but ${pointingName} has ${samples} rows. ` +
        (detectors === 1
          ? 'Each row needs one value.'
          : `With ${detectors} detectors it needs ${detectors} x ${samples}.`),
    );
  }
  // A row of the table is a time step, with a value for each detector.
  if (width === detectors) return concatenate(range(detectors).map((d) => columnOf(values, samples, detectors, d)));
  if (detectors === 1 || width === undefined || width === samples) return values;
  throw new InputError(
    `${file}: has ${width} values in a row, so it is not clear which are whose. Give each detector a column or a row.`,
  );
}
