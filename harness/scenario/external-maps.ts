// The maps of other experiments that a scenario names, in the data's pixels, frame and unit.
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { InputError } from '../../engine/errors.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { concatenate } from '../../engine/vectors.js';
import { splitSpec } from '../formats/source.js';
import { convert } from '../formats/units.js';
import { NOMINAL } from './bin-frequencies.js';
import type { Data } from './data.js';
import type { Source } from './experiment.js';
import type { Scenario } from './schema/scenario.js';
import { SkyFiles } from './sky-files.js';

/** What `simulate` calls a map that the scenario gives no file for. */
export function simulatedName(index: number): string {
  return `external-${index}.fits`;
}

/** The data with each external map that they still lack. Simulated ones lie beside `todFile`. */
export function withExternalMaps<Own extends Data>(source: Source, data: Own, todFile?: string): Own {
  const { externalMaps } = source.scenario;
  if (!externalMaps) return data;
  const beside = (i: number): string => {
    const path = resolve(dirname(splitSpec(todFile ?? '').file), simulatedName(i));
    if (todFile && existsSync(path)) return path;
    throw new InputError(
      `externalMaps[${i}] names no file, and there is no ${simulatedName(i)} beside the data, as simulate writes it. Give its file.`,
    );
  };
  const outside = externalMaps.map(
    ({ file, frequencyGHz }, i) => data.outside?.at(i) ?? readMap(source, data, file ?? beside(i), frequencyGHz),
  );
  return { ...data, outside };
}

/** For each external map, the inverse variance of each of its values. */
export function externalWeights(source: Source, data: Pick<Data, 'unit' | 'frame' | 'outside'>): Float64Array[] {
  const { externalMaps = [], nside, polarization } = source.scenario;
  const pixels = pixelCount(nside);
  return externalMaps.map(({ sigma, frequencyGHz }, i) => {
    const values = data.outside?.at(i);
    const levels =
      typeof sigma === 'string'
        ? readMap(source, data, sigma, frequencyGHz, true)
        : new Float64Array((polarization ? 3 : 1) * pixels).map((_, row) =>
            typeof sigma === 'number' ? sigma : sigma[Math.floor(row / pixels)],
          );
    const zero = levels.findIndex((level, row) => level === 0 && !Number.isNaN(values?.[row]));
    if (zero < 0) return levels.map((level, row) => (Number.isNaN(level + (values?.[row] ?? 0)) ? 0 : level ** -2));
    throw new InputError(
      `externalMaps[${i}].sigma is 0 in pixel ${zero % pixels}, where the map has a value. Mark pixels with no data as UNSEEN.`,
    );
  });
}

/** That of data which state none, where external maps must go with them. */
export function assumedUnit({ externalMaps, solveFor, sky }: Scenario): string | undefined {
  return externalMaps && (solveFor?.components || sky.kind === 'components') ? 'uK_CMB' : undefined;
}

/** Unseen pixels are NaN. */
function readMap(
  source: Source,
  { unit, frame }: Pick<Data, 'unit' | 'frame'>,
  file: string,
  frequencyGHz?: number,
  isNoise = false,
): Float64Array {
  const { scenario, warn } = source;
  const read = new SkyFiles(source, () => frame).readWithUnseen(file);
  if (isNoise && (read.isRegraded || read.isRotated)) {
    throw new InputError(
      `${file}: a map of noise cannot be averaged or rotated as a sky is. Give it at nside ${scenario.nside}, in the data's frame.`,
    );
  }
  if (frequencyGHz && read.frequencyGHz && Math.abs(read.frequencyGHz / frequencyGHz - 1) > NOMINAL)
    throw new InputError(
      `${file}: says that it is at ${read.frequencyGHz} GHz, but externalMaps says ${frequencyGHz}.`,
    );
  const needed = unit ?? assumedUnit(scenario);
  if (read.unit && !needed)
    warn(`${file}: is in ${read.unit}. The data state no unit, and are taken to be in that too.`);
  return convert(concatenate(read.maps), read.unit, needed, `${file}, to go with the data,`, frequencyGHz);
}
