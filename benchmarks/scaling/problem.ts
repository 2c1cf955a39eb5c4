// The problem that every implementation is timed on, and the judgment of its answers.
import { createHash } from 'node:crypto';
import { DEFAULT_CUTOFF, DEFAULT_ENVELOPE } from '../../engine/constants.js';
import { wavelengths } from '../../engine/instrument/band.js';
import { normalizePeaks, type Beam } from '../../engine/instrument/beam.js';
import type { Observation } from '../../engine/instrument/observation.js';
import { patternPeaks } from '../../engine/instrument/patterns.js';
import { uniformScan } from '../../engine/instrument/scans.js';
import { pointingOperator, pointingTable } from '../../engine/mapmaking/pointing.js';
import { mapmakingSystem } from '../../engine/mapmaking/system.js';
import { requireMemory } from '../../engine/memory.js';
import { randomStream } from '../../engine/random.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { concatenate, norm, range, split, subtract, sum } from '../../engine/vectors.js';
import type { Size } from './result.js';

/** The data are free of noise, so the skies are the exact answers, up to the null space. */
export interface Problem {
  readonly observation: Observation;
  readonly skies: readonly Float64Array[];
  readonly tods: readonly Float64Array[];
  /** A hash of the pointing, beam and skies. */
  readonly digest: string;
}

/** Each gives the worst over the right sides. */
export interface Judge {
  readonly maps: (maps: readonly Float64Array[]) => { residual: number; error: number };
  /** The relative error of `A^T A s`, for the skies. */
  readonly products: (products: readonly Float64Array[]) => number;
}

/** Wider than the paper's, so that the bins can be told apart in coarse pixels. */
const BAND = { min: 0.25, max: 0.6 };
const SEED = 1;
const SAMPLES_AT_ONCE = 2048;

export function makeProblem({ nside, bins, samples, peaks, rightSides }: Size): Problem {
  const columns = bins * pixelCount(nside);
  const bytes = 4 * samples * bins * peaks + 8 * (samples + 4 * columns) * (3 + rightSides);
  requireMemory('This benchmark trial', bytes, 'Use the quick profile.');
  const pointing = uniformScan(samples, Math.PI, randomStream(SEED, 'bench', 'scan'));
  const observation = { nside, beam: strongestPeaks(peaks, bins, nside), pointing, noise: { sigma: 1 } };
  const skies = range(rightSides).map((i) => randomStream(SEED, 'bench', 'sky', i).normals(columns));
  const hash = createHash('sha256').update(JSON.stringify(observation.beam)).update(pointing);
  const digest = skies.reduce((all, sky) => all.update(sky), hash).digest('hex');
  return { observation, skies, tods: observe(observation, skies), digest };
}

/** Builds the reference's whole table, so call it once peak memory has been read. */
export function judgeOf({ observation, skies, tods }: Problem): Judge {
  const system = mapmakingSystem(observation);
  const rightSides = tods.map((tod) => system.projection.apply(tod));
  const seen = (signal: Float64Array): number => norm(withoutNullSpace(signal, observation.beam.length));
  // JSON has no NaN or infinity.
  const worst = (values: number[]): number =>
    Math.max(...values.map((value) => (Number.isFinite(value) ? value : Number.MAX_VALUE)));
  const products: Judge['products'] = (all) =>
    worst(all.map((product, i) => norm(subtract(product, rightSides[i])) / norm(rightSides[i])));
  return {
    products,
    maps: (all) => ({
      residual: products(all.map((maps) => system.precision.apply(maps))),
      error: worst(all.map((maps, i) => seen(subtract(maps, skies[i])) / seen(skies[i]))),
    }),
  };
}

/** The `interferometer-2d` pattern, cut down. Counts of 5, 9, 13, 21, 37 and 69 keep its symmetry. */
function strongestPeaks(count: number, bins: number, nside: number): Beam {
  const pattern = { kind: 'interferometer-2d', envelope: DEFAULT_ENVELOPE, cutoff: DEFAULT_CUTOFF } as const;
  return wavelengths({ ...BAND, bins }).map((wavelength) =>
    normalizePeaks(
      patternPeaks(pattern, wavelength, nside)
        .toSorted((a, b) => b.weight - a.weight)
        .slice(0, count),
    ),
  );
}

/** `A s`, a few samples at a time, so that making the data does not set the peak memory. */
function observe({ nside, beam, pointing }: Observation, skies: readonly Float64Array[]): Float64Array[] {
  const tods = skies.map(() => new Float64Array(pointing.length / 3));
  for (let t = 0; 3 * t < pointing.length; t += SAMPLES_AT_ONCE) {
    const operator = pointingOperator(pointingTable(nside, beam, pointing.subarray(3 * t, 3 * (t + SAMPLES_AT_ONCE))));
    skies.forEach((sky, i) => tods[i].set(operator.apply(sky), t));
  }
  return tods;
}

/** Every bin has gain 1, so the data fix the mean over all bins, but not how the bins' means differ. */
function withoutNullSpace(signal: Float64Array, bins: number): Float64Array {
  const mean = (values: Float64Array): number => sum(values) / values.length;
  const overall = mean(signal);
  return concatenate(
    split(signal, bins).map((map) => {
      const offset = mean(map) - overall;
      return map.map((value) => value - offset);
    }),
  );
}
