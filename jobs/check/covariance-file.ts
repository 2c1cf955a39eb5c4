// The noise of each pixel as a pipeline claims it: a covariance, its inverse, or an rms.
import { STOKES } from '../../engine/constants.js';
import { InputError } from '../../engine/errors.js';
import { backward, cholesky, forward } from '../../engine/small-matrices.js';
import { range } from '../../engine/vectors.js';
import { mapAs, readMaps, type SkyMaps } from '../../harness/formats/maps.js';
import { openSource } from '../../harness/formats/source.js';
import { parseUnit } from '../../harness/formats/units.js';
import { show, showList } from '../../harness/formats/wording.js';
import type { Data } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { signalFor, type StatedSignal } from '../../harness/scenario/signal.js';
import { targetsOf } from '../model/targets.js';
import type { CovarianceKind } from './constants.js';

/** `unit` is that of the maps that it describes. */
export interface StatedCovariance extends Pick<StatedSignal, 'place' | 'unit' | 'lacksConvention'> {
  readonly kind: CovarianceKind;
  /** The maps that it describes: I of each, then Q, then U. */
  readonly names: readonly string[];
  /** The diagonal alone, or the whole upper triangle. */
  readonly entries: readonly { row: number; column: number; map: Float64Array }[];
}

/** As TOAST, litebird_sim and Planck name them. */
const OF_STOKES = /^([iqu]{2})(_?cov)?$/i;
/** Its binner saves these with `include_inv_covariance`, but has inverted the matrices by then. */
const LITEBIRD_COLUMNS = 'I,Q,U,II,IQ,IU,QQ,QU,UU';

export function readCovariance(
  experiment: Experiment,
  spec: string,
  ofMaps: Pick<StatedSignal, 'unit' | 'frame'>,
  given?: CovarianceKind,
): StatedCovariance {
  const { scenario, warn } = experiment;
  if (scenario.noise.sigma === 0) throw new InputError('--covariance needs data with noise, but noise.sigma is 0.');
  const source = openSource(spec, () => undefined, ['maps', 'map', 'sky']);
  const all = source.kind === 'fits' ? source.columns.map(({ name = '' }) => name) : [];
  // A file may hold the maps too.
  const own = source.choices.length > 0 ? [] : all.filter((name) => OF_STOKES.test(name));
  const read = readMaps(own.length > 0 ? `${spec}:${own.join()}` : spec, { warn });
  if (read.nside !== scenario.nside)
    throw new InputError(`${spec} has nside ${read.nside}, but the scenario needs nside ${scenario.nside}.`);
  if (read.frame && ofMaps.frame && read.frame !== ofMaps.frame)
    throw new InputError(`${spec} is ${read.frame}, but the maps that it describes are ${ofMaps.frame}.`);

  const [stokes, targets] = [scenario.polarization ? 3 : 1, targetsOf(experiment).names];
  const names = STOKES.slice(0, stokes).flatMap((s) => targets.map((name) => (stokes === 1 ? name : `${s}_${name}`)));
  const entries = entriesOf(read, names, stokes, spec);
  const labels = names.length > stokes || scenario.solveFor ? names : STOKES.slice(0, stokes);
  const ofLitebird = all.join() === LITEBIRD_COLUMNS && !read.unit && (given ?? 'covariance') === 'covariance';
  if (ofLitebird) warn(`${spec}: II to UU are read as litebird_sim writes them: a covariance, in uK^2.`);
  const stated = ofUnit(ofLitebird ? 'uK^2' : read.unit);
  if (given && stated && given !== stated.kind)
    throw new InputError(`${spec}: is in ${show(read.unit ?? '')}, so --covariance-as must be ${stated.kind}.`);
  const kind = given ?? stated?.kind ?? kindByNames(read.names, names, spec);
  if (kind === 'rms' && entries.length > names.length)
    throw new InputError(`${spec}: has a map for each pair of maps, so it is no rms. State its unit as a square.`);
  for (const { row, column, map } of entries) {
    const p = row === column ? map.findIndex((value) => value < 0) : -1;
    if (p >= 0)
      throw new InputError(`${spec}: the noise of ${labels[row]} is ${map[p]} in pixel ${p}, but cannot be negative.`);
  }
  const lacksConvention = stokes === 3 && !read.conventions.some(Boolean);
  return { place: spec, unit: stated?.unit ?? ofMaps.unit, lacksConvention, kind, names: labels, entries };
}

/** Columns are taken by their names if those are all known, and otherwise in order, row by row. */
function entriesOf(
  read: SkyMaps,
  names: readonly string[],
  stokes: number,
  place: string,
): StatedCovariance['entries'] {
  const { length } = names;
  const triangle = range(length).flatMap((row) => range(length - row).map((j) => [row, row + j]));
  const pairs = [range(length).map((i) => [i, i]), triangle].find((some) => some.length === read.maps.length);
  if (!pairs) {
    throw new InputError(
      `${place} holds ${read.maps.length} maps (${showList(read.names)}), but the scenario needs ${length}, one for each of ` +
        `its maps${length > 1 ? `, or ${triangle.length}, one for each pair` : ''}. Choose by writing ${place}:NAME,NAME.`,
    );
  }
  const found = read.names.map((name) => name.replace(OF_STOKES, '$1').toUpperCase());
  const byName = pairs.map(([i, j]) => {
    const spellings = [`${names[i]}__${names[j]}`, ...(i === j ? [names[i]] : [])];
    if (length === stokes)
      spellings.push(STOKES[i] + STOKES[j], STOKES[j] + STOKES[i], ...(i === j ? [STOKES[i]] : []));
    return found.findIndex((name) => spellings.includes(name));
  });
  if (byName.includes(-1) && found.every((name) => OF_STOKES.test(name)))
    throw new InputError(
      `${place}: has the columns ${showList(read.names)}, but the maps are ${showList([...names])}.`,
    );
  const isU = (i: number): boolean => stokes === 3 && 3 * i >= 2 * length;
  return pairs.map(([row, column], k) => ({
    row,
    column,
    map: mapAs(read, byName.includes(-1) ? k : byName[k], isU(row) !== isU(column), place),
  }));
}

/** What a unit such as `K`, `K^2`, `1 / K2` or `uK^-2` says of the numbers, and the unit of their maps. */
function ofUnit(text?: string): { kind: CovarianceKind; unit: string } | undefined {
  if (text === undefined) return undefined;
  const [, over = '', rest] = /^((?:1\s*)?\/\s*)?(.*)$/s.exec(text) ?? [];
  const square = /^(?:10\*\*\(?([+-]?\d+)\)?\s+)?(.+?)\s*(?:\^|\*\*)?\(?(-?)[2²]\)?(_?(?:cmb|rj))?$/i.exec(rest);
  if (!square) return { kind: 'rms', unit: text };
  const [, exponent = '0', stem, minus, scale = ''] = square;
  const [root, inverse] = [stem.replace(/^\((.*)\)$/, '$1') + scale, over !== minus];
  const power = Number(exponent) / (minus ? -2 : 2);
  return { kind: inverse ? 'inverse' : 'covariance', unit: power && parseUnit(root) ? `10**${power} ${root}` : root };
}

function kindByNames(found: readonly string[], names: readonly string[], place: string): CovarianceKind {
  const every = (pattern: RegExp): boolean => found.every((name) => pattern.test(name));
  if (every(/inv|ivar|weight/i)) return 'inverse';
  if (every(/rms|sigma|std/i) || found.every((name) => names.includes(name))) return 'rms';
  if (every(OF_STOKES) || every(/cov|var|__/i)) return 'covariance';
  throw new InputError(
    `${place}: neither a unit nor its columns' names say what it holds. Add --covariance-as covariance, inverse or rms.`,
  );
}

/** A pixel's covariance, in the data's unit and with COSMO's sign of U. Nothing, where a variance is 0 or UNSEEN. */
export function claimsOf(
  stated: StatedCovariance,
  data: Pick<Data, 'unit' | 'ofMaps'>,
): (pixel: number) => number[][] | undefined {
  const { kind, names, entries } = stated;
  const factors = signalFor({ ...stated, values: new Float64Array(names.length).fill(1) }, data);
  return (pixel) => {
    const matrix = names.map(() => names.map(() => 0));
    for (const { row, column, map } of entries)
      matrix[row][column] = matrix[column][row] = kind === 'rms' ? map[pixel] ** 2 : map[pixel];
    if (!matrix.every((row, i) => row[i] > 0 && row.every(Number.isFinite))) return undefined;
    return (kind === 'inverse' ? inverted(matrix) : matrix).map((row, i) =>
      row.map((value, j) => value * factors[i] * factors[j]),
    );
  };
}

function inverted(matrix: number[][]): number[][] {
  const factor = cholesky(matrix);
  return matrix.map((row, i) =>
    backward(
      factor,
      forward(
        factor,
        row.map((_, j) => Number(i === j)),
      ),
    ),
  );
}
