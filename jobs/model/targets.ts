// The maps that are solved for: the bins, or what `solveFor` asks. Each kind is one matrix before `A`.
import { Matrix, pseudoInverse, SingularValueDecomposition } from 'ml-matrix';
import { InputError } from '../../engine/errors.js';
import { equalGroups, wavelengths } from '../../engine/instrument/band.js';
import { binMatrix } from '../../engine/mapmaking/colors.js';
import { acrossMaps } from '../../engine/mapmaking/operator.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { norm, range, sum } from '../../engine/vectors.js';
import { solvedComponents } from '../../harness/scenario/components.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { mapCount } from '../../harness/scenario/signal.js';
import { experimentColors } from './colors.js';

export interface Targets {
  /** As in the columns of `maps.fits`. */
  readonly names: readonly string[];
  /** Each map's own: a component's reference, or the center of a bin or sub-band. */
  readonly frequenciesGHz: readonly (number | undefined)[];
  /** A row for each bin, and a column for each map. */
  readonly mixing: number[][];
  /** The same for another frequency, where that is known. */
  readonly responseAt: (frequencyGHz: number) => number[] | undefined;
  /**
   * The norm of each column. The solver's maps are these times the user's, so that no unit makes one of them seem too
   * weak to judge.
   */
  readonly sizes: readonly number[];
}

/** Columns that are closer than this to a mix of the others differ from it only by the rounding of typed numbers. */
const DEPENDENT = 1e-7;

export function targetsOf(experiment: Experiment, samples?: number): Targets {
  const { band } = experiment.scenario;
  const centers = band.unit === 'GHz' ? wavelengths(band) : [];
  const { names, mixing, frequenciesGHz = [], responseAt } = described(experiment, centers, samples);
  const sizes = names.map((_, c) => norm(mixing.map((row) => row[c])));
  const scaled = new Matrix(mixing.map((row) => row.map((value, c) => value / sizes[c] || 0)));
  if (!(Math.min(...new SingularValueDecomposition(scaled).diagonal) > DEPENDENT)) {
    throw new InputError(
      'solveFor: one of the maps looks like a mix of the others in every bin, so no data tell them apart. Leave it out.',
    );
  }
  const ofNearestBin = (frequency: number): number[] | undefined => {
    const misses = centers.map((center) => Math.abs(center - frequency));
    const inBand = centers.length > 0 && frequency >= band.min && frequency <= band.max;
    return inBand ? mixing[misses.indexOf(Math.min(...misses))] : undefined;
  };
  return { names, frequenciesGHz, mixing, sizes, responseAt: responseAt ?? ofNearestBin };
}

function described(
  experiment: Experiment,
  centers: readonly number[],
  samples?: number,
): Pick<Targets, 'names' | 'mixing'> & Partial<Targets> {
  const { band, solveFor: { components, subBands, colors, mixing } = {} } = experiment.scenario;
  const count = mapCount(experiment.scenario);
  if (count > band.bins)
    throw new InputError(
      `solveFor asks for ${count} maps, but band.bins is ${band.bins}. Raise that to ${count} or more.`,
    );
  const numbered = (stem: string, first: number): string[] => range(count).map((c) => `${stem}_${first + c}`);
  if (components) {
    const laws = solvedComponents(experiment.scenario);
    const responseAt = (frequency: number): number[] => laws.map(({ law }) => law(frequency));
    const [names, frequenciesGHz] = [laws.map(({ name }) => name.toUpperCase()), laws.map((own) => own.referenceGHz)];
    return { names, frequenciesGHz, mixing: centers.map(responseAt), responseAt };
  }
  if (subBands) {
    const groups = equalGroups(band.bins, subBands);
    return {
      names: numbered('BAND', 0),
      frequenciesGHz: groups.map((bins) => sum(bins.map((f) => centers[f])) / bins.length || undefined),
      mixing: range(band.bins).map((f) => groups.map((bins) => Number(bins.includes(f)))),
    };
  }
  if (colors) {
    const best = experimentColors(experiment, samples).colors.slice(0, colors);
    return { names: numbered('COLOR', 1), mixing: range(band.bins).map((f) => best.map((color) => color[f])) };
  }
  if (!mixing)
    return { names: numbered('BIN', 0), frequenciesGHz: centers, mixing: binMatrix(count, (f, g) => Number(f === g)) };
  if (mixing.length === band.bins && mixing.every((row) => row.length === count))
    return { names: numbered('MAP', 0), mixing };
  throw new InputError(
    `solveFor.mixing has ${mixing.length} rows of ${[...new Set(mixing.map((row) => row.length))].join(' or ')} numbers, ` +
      `but needs a row for each of the ${band.bins} bins, with a number for each map.`,
  );
}

/** Maps in the user's units as the solver's (`power` 1), or back (-1). */
export function rescaled(maps: Float64Array, { sizes }: Targets, nside: number, power: 1 | -1): Float64Array {
  const pixels = pixelCount(nside);
  return maps.map((value, i) => value * sizes[Math.floor(i / pixels) % sizes.length] ** power);
}

/** The solver's maps that come nearest to a sky of bins. */
export function nearestMaps(sky: Float64Array, { mixing, sizes }: Targets, nside: number): Float64Array {
  const inverse = pseudoInverse(new Matrix(mixing.map((row) => row.map((value, c) => value / sizes[c]))));
  const pixels = pixelCount(nside);
  return acrossMaps(inverse.to2DArray(), sky.length / mixing.length / pixels, pixels).apply(sky);
}
