// The standard problems: a full-sky scan of a white sky. The data are free of noise, so the skies are the exact
// answers, up to the null space.
import { createHash } from 'node:crypto';
import { DEFAULT_CUTOFF, DEFAULT_ENVELOPE } from '../../engine/constants.js';
import { wavelengths } from '../../engine/instrument/band.js';
import { normalizePeaks, type Beam } from '../../engine/instrument/beam.js';
import { patternPeaks } from '../../engine/instrument/patterns.js';
import { uniformScan } from '../../engine/instrument/scans.js';
import { mapmakingSystem } from '../../engine/mapmaking/system.js';
import { requireMemory } from '../../engine/memory.js';
import { randomStream } from '../../engine/random.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { concatenate, norm, range, split, subtract, sum } from '../../engine/vectors.js';
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import { nsideWithin } from '../../harness/candidates/domain.js';
import { finite } from '../../properties/measurement.js';
import { fit, type Limits } from './fit.js';
import { unmasked, type Judge, type Problem, type Recipe } from './problem.js';
import type { Size } from './result.js';

/** Wider than the paper's, so that the bins can be told apart in coarse pixels. */
const BAND = { min: 0.25, max: 0.6 };
const SEED = 1;
const SAMPLES_AT_ONCE = 2048;
const MOST_EXTRA_SAMPLES = 4;

/** A size within the limits. Where they cut bins or peaks, or add Q and U, it gets more samples to make up for that. */
export function standardRecipe(given: Size, limits: readonly Limits[]): Recipe {
  let { nside, bins, peaks } = given;
  for (const { domain = {} } of limits) {
    const { onAxis, maxBins = bins, maxPeaks = peaks } = domain;
    nside = nsideWithin(domain, nside);
    // On the axis, all peaks and bins would look alike.
    [bins, peaks] = onAxis ? [1, 1] : [Math.min(bins, maxBins), Math.min(peaks, maxPeaks)];
  }
  const { setting, changes } = fit(observationAt({ ...given, nside, bins, peaks, samples: 1 }), limits);
  const extra = Math.min(
    MOST_EXTRA_SAMPLES,
    (dimensionsOf(setting).stokes * given.bins * given.peaks) / (bins * peaks),
  );
  const samples = Math.round(given.samples * extra * (nside / given.nside) ** 2);
  return { size: { ...given, nside, bins, peaks, samples, ...(changes.length > 0 && { changes }) }, limits };
}

export function standardProblem({ size, limits }: Recipe): Problem {
  const { nside, bins, samples, peaks, rightSides } = size;
  const bytes = 4 * samples * bins * peaks + 8 * (samples + 4 * bins * pixelCount(nside)) * (3 + rightSides);
  requireMemory('This benchmark trial', bytes, 'Use the quick profile.');
  const { setting: observation } = fit(observationAt(size), limits);
  const { columns } = dimensionsOf(observation);
  const skies = range(rightSides).map((i) => randomStream(SEED, 'bench', 'sky', i).normals(columns));
  const hash = createHash('sha256').update(JSON.stringify(observation.beam)).update(observation.pointing);
  const digest = skies.reduce((all, sky) => all.update(sky), hash).digest('hex');
  const data = { observation, skies, tods: observe(observation, skies) };
  return { ...data, digest, judged: (work) => work(judgeOf(data)) };
}

function observationAt({ nside, bins, samples, peaks }: Size): Observation {
  const pointing = uniformScan(samples, Math.PI, randomStream(SEED, 'bench', 'scan'));
  return { nside, beam: strongestPeaks(peaks, bins, nside), pointing, noise: { sigma: 1 } };
}

/** Every pixel is well covered, so a masked one counts as wrong. */
function judgeOf({ observation, skies, tods }: Pick<Problem, 'observation' | 'skies' | 'tods'>): Judge {
  const system = mapmakingSystem(observation);
  const rightSides = tods.map((tod) => system.projection.apply(tod));
  const seen = (signal: Float64Array): number => norm(withoutNullSpace(signal, observation));
  const worst = (values: number[]): number => Math.max(...values.map(finite));
  const offBy = (all: readonly Float64Array[], expected = rightSides): number =>
    worst(all.map((product, i) => norm(subtract(product, expected[i])) / norm(expected[i])));
  return {
    products: (all, weighted) =>
      Promise.resolve(offBy(all, weighted ? rightSides : tods.map((tod) => system.pointing.transpose(tod)))),
    maps: (all) =>
      Promise.resolve({
        residual: offBy(all.map((maps) => system.precision.apply(unmasked(maps)))),
        error: worst(all.map((maps, i) => seen(subtract(unmasked(maps), skies[i])) / seen(skies[i]))),
        wronglyMasked: sum(all[0].map((value) => Number(Number.isNaN(value)))) || undefined,
      }),
  };
}

/** The `interferometer-2d` pattern, cut down. Counts of 5, 9, 13, 21, 37 and 69 keep its symmetry. */
function strongestPeaks(count: number, bins: number, nside: number): Beam {
  const pattern = { kind: 'interferometer-2d', envelope: DEFAULT_ENVELOPE, cutoff: DEFAULT_CUTOFF } as const;
  // The central peak is the same in every bin, so alone it could not tell them apart.
  const first = count === 1 && bins > 1 ? 1 : 0;
  return wavelengths({ ...BAND, bins }).map((wavelength) =>
    normalizePeaks(
      patternPeaks(pattern, wavelength, nside)
        .toSorted((a, b) => b.weight - a.weight)
        .slice(first, first + count),
    ),
  );
}

/** `A s`, a few samples at a time, so that making the data does not set the peak memory. */
function observe(observation: Observation, skies: readonly Float64Array[]): Float64Array[] {
  const { pointing, polarizationAngles } = observation;
  const tods = skies.map(() => new Float64Array(pointing.length / 3));
  for (let t = 0; 3 * t < pointing.length; t += SAMPLES_AT_ONCE) {
    const part = mapmakingSystem({
      ...observation,
      baselines: undefined,
      pointing: pointing.subarray(3 * t, 3 * (t + SAMPLES_AT_ONCE)),
      polarizationAngles: polarizationAngles?.subarray(t, t + SAMPLES_AT_ONCE),
    });
    skies.forEach((sky, i) => tods[i].set(part.pointing.apply(sky), t));
  }
  return tods;
}

/** Every bin has the same gain, so the data fix the mean of I over all bins, but not how the bins' means differ. Baselines hide both. */
function withoutNullSpace(signal: Float64Array, observation: Observation): Float64Array {
  const { bins, stokes } = dimensionsOf(observation);
  const mean = (values: Float64Array): number => sum(values) / values.length;
  const [intensity, ...polarized] = split(signal, stokes);
  const leveled = split(intensity, bins).map((map) => {
    const offset = mean(map) - (observation.baselines ? 0 : mean(intensity));
    return map.map((value) => value - offset);
  });
  return concatenate([...leveled, ...polarized]);
}
