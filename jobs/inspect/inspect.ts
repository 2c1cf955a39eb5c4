// What polymap understands of a file, found by handing it to the readers that the other commands use.
import { InputError } from '../../engine/errors.js';
import { labelOf } from '../../harness/formats/columns.js';
import { Hdf5File, isHdf5 } from '../../harness/formats/hdf5.js';
import { readBandpass } from '../../harness/formats/instrument-tables.js';
import { readJson } from '../../harness/formats/json.js';
import { readMaps } from '../../harness/formats/maps.js';
import { readPointing } from '../../harness/formats/pointing.js';
import { isRecording, openRecording } from '../../harness/formats/recordings/open.js';
import { readSeries } from '../../harness/formats/series.js';
import { openSource, splitSpec, type Source } from '../../harness/formats/source.js';
import { readSpectra } from '../../harness/formats/spectra.js';
import { stokesOf } from '../../harness/formats/stokes.js';
import { show, showList, showShape, type Warn } from '../../harness/formats/wording.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { readScenario } from '../../harness/scenario/read.js';

/** Of a long list, so many are shown. */
const SHOWN = 12;

const KINDS = {
  array: 'an array',
  fits: 'a FITS table',
  text: 'a text table',
  fields: 'an array of records',
  archive: 'several arrays',
};

type Describe = (spec: string, warn: Warn) => string[];

const USES: Record<string, Describe> = {
  maps: (spec, warn) => {
    const { nside, maps, names, unit, frame } = readMaps(spec, { warn });
    const stokes = stokesOf(names);
    const lines = maps.map(
      (map, i) => `${show(names[i])}${stokes[i] ? ` is ${stokes[i]}` : ''}: ${extent(map, 'unseen')}`,
    );
    return [`nside ${nside}, ${stated('unit', unit)}, ${stated('frame', frame)}`, ...few(lines)];
  },
  pointing: (spec, warn) => {
    const { pointing, frame } = readPointing(spec, { warn });
    const angles = ['theta', 'phi', 'psi'].map(
      (name, i) => `${name}: ${extent(pointing.filter((_, k) => k % 3 === i))} rad`,
    );
    return [`${pointing.length / 3} samples, ${stated('frame', frame)}`, ...angles];
  },
  data: (spec, warn) => {
    const { values, shape, unit, beside = [] } = readSeries(spec, { warn, role: 'tod' });
    const others = beside.map(
      ({ spec: other, kind }) => `beside it: ${show(other.slice(splitSpec(other).file.length))}, as ${kind}`,
    );
    return [`shape ${showShape(shape)}, ${stated('unit', unit)}: ${extent(values, 'dropped')}`, ...others];
  },
  spectra: (spec, warn) => {
    const read = (holds?: 'Dl'): string[] =>
      Object.entries<readonly number[]>({ ...readSpectra(spec, { holds, lmax: 2, polarized: false }, warn) }).map(
        ([name, [, , power]]) =>
          `${name.toUpperCase()}: C_2 is ${rounded(power)} uK^2${holds ? ', if it holds Dl' : ''}`,
      );
    return attempt(read) instanceof InputError ? read('Dl') : read();
  },
  'a bandpass': (spec, warn) => [`${extent(Float64Array.from(readBandpass(spec, 'GHz', warn), ([at]) => at))} GHz`],
};

/** Lines of text. A file that cannot be opened at all is an `InputError`. */
export function inspect(spec: string): string[] {
  const { file } = splitSpec(spec);
  if (isRecording(file)) return withWarnings(describeRecording, spec);
  if (/\.jsonc?$/i.test(file)) return withWarnings(describeJson, spec);
  const tried = Object.entries(USES).map(([use, describe]) => ({
    use,
    lines: attempt(() => withWarnings(describe, spec)),
  }));
  const source = openSource(spec, () => undefined);
  // Any numbers can be data. Where they are something more, that is said only of a bare array, and no refusal is shown.
  const isKnown = tried.some(({ use, lines }) => use !== 'data' && !(lines instanceof InputError));
  const uses = tried.map(({ use, lines }) => {
    if (lines instanceof InputError) return isKnown ? [] : [`Not ${use}: ${lines.message.replaceAll(file, 'FILE')}`];
    return isKnown && use === 'data' && source.kind !== 'array' ? [] : [`As ${use}:`, ...indented(lines)];
  });
  return [...describeSource(source), ...uses.toSorted((a, b) => b.length - a.length).flat()];
}

function describeSource(source: Source): string[] {
  const hdf5 = source.kind === 'archive' && isHdf5(source.file) ? new Hdf5File(source.file) : undefined;
  const columns = (source.kind === 'array' ? [] : source.columns).map((column, c) => {
    const [{ unit }, shape] = [labelOf(column, source.place), hdf5?.find(column.name ?? '')?.shape];
    return `${show(column.name ?? c)}${shape ? ` ${showShape(shape)}` : ''}${unit ? ` in ${show(unit)}` : ''}`;
  });
  const statements = (['ordering', 'frame', 'convention', 'unit', 'frequency'] as const).flatMap((about) =>
    source.states(about) === undefined ? [] : `${about} ${show(source.states(about))}`,
  );
  const others = source.kind === 'fits' ? source.extensions : source.member?.others.map(({ name }) => name);
  return [
    `${source.place}: ${KINDS[source.kind]}${source.kind === 'array' ? ` of shape ${showShape(source.array.shape)}` : ''}`,
    ...indented([
      ...(columns.length ? [`holds ${few(columns, 100).join(', ')}`] : []),
      ...(statements.length ? [`states ${statements.join(', ')}`] : []),
      ...(others?.length ? [`${source.kind === 'fits' ? 'extensions' : 'beside it'}: ${showList(others)}`] : []),
    ]),
  ];
}

function describeRecording(spec: string, warn: Warn): string[] {
  const { place, format, signals, samples, sampleRateHz, frame, unit, plate, detectors } = openRecording(spec, {
    warn,
    doubt: warn,
  });
  const lines = detectors.map(({ name, angle, efficiency, sigma, kneeHz, slope }) => {
    const level =
      sigma === undefined ? 'no noise level' : sigma === Infinity ? 'cut' : `noise ${rounded(sigma)} K a sample`;
    const knee = kneeHz ? `, knee ${rounded(kneeHz)} Hz of slope ${rounded(slope)}` : '';
    return `${show(name)}: angle ${rounded((180 * angle) / Math.PI, 1e-9)} deg, efficiency ${rounded(efficiency)}, ${level}${knee}`;
  });
  return [
    `${place}: an observation of ${format}, for --observation`,
    ...indented([
      `${samples} samples at ${rounded(sampleRateHz)} Hz in ${showList(signals)}, unit ${show(unit)}`,
      `${frame} pointing, ${plate ? 'a' : 'no'} half-wave plate, ${counted(detectors.length, 'detector')}:`,
      ...indented(few(lines)),
    ]),
  ];
}

function describeJson(path: string, warn: Warn): string[] {
  const { command } = (readJson(path) ?? {}) as { command?: unknown };
  if (typeof command === 'string') return [`${path}: a result of ${show(command)}. polymap report draws it.`];
  const { scenario, beams, frame } = experimentOf(readScenario(path), warn);
  const { nside, band, antenna, polarization, scan, sky } = scenario;
  const peaks = beams[0].map(({ length }) => length);
  return [
    `${path}: a scenario`,
    ...indented([
      `nside ${nside}, ${polarization ? 'I, Q and U' : 'I'} in ${counted(band.bins, 'bin')} from ${band.min} to ${band.max} ${band.unit ?? 'rad'}`,
      `antenna ${antenna.kind}, with ${Math.min(...peaks)} to ${Math.max(...peaks)} peaks a bin; ${counted(beams.length, 'detector')}`,
      `scan ${scan.kind}, ${stated('frame', frame())}; sky ${sky.kind}`,
    ]),
  ];
}

function withWarnings(describe: Describe, spec: string): string[] {
  const warnings = new Set<string>();
  return [...describe(spec, (message) => warnings.add(`warning: ${message}`)), ...warnings];
}

function attempt<T>(work: () => T): T | InputError {
  try {
    return work();
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
}

function extent(values: Float64Array, gaps = 'missing'): string {
  let [least, most, missing] = [Infinity, -Infinity, 0];
  for (const value of values) {
    if (Number.isFinite(value)) [least, most] = [Math.min(least, value), Math.max(most, value)];
    else missing++;
  }
  return missing === values.length
    ? `all ${gaps}`
    : `${rounded(least)} to ${rounded(most)}${missing ? `, ${missing} ${gaps}` : ''}`;
}

function stated(what: string, value: string | undefined): string {
  return value === undefined ? `no ${what} stated` : `${what} ${show(value)}`;
}

function counted(count: number, thing: string): string {
  return `${count} ${thing}${count === 1 ? '' : 's'}`;
}

function few(lines: string[], shown = SHOWN): string[] {
  return lines.length > shown ? [...lines.slice(0, shown), `and ${lines.length - shown} more`] : lines;
}

function indented(lines: string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

function rounded(value: number, floor = 0): number {
  return Math.abs(value) < floor ? 0 : Number(value.toPrecision(4));
}
