import fc from 'fast-check';
import { z } from 'zod';
import type { Domain } from '../../engine/implementation.js';
import type { Beam, Peak } from '../../engine/instrument/beam.js';
import type { IsotropicExperiment } from '../../engine/mapmaking/harmonic-blocks.js';
import { beamWithin, nsideWithin } from '../../harness/candidates/domain.js';
import type { Generator } from '../property.js';

/** It fills a case's arrays. A smaller seed makes no simpler case, and repeated seeds would repeat statistical tests. */
export const seed = fc.noBias(fc.noShrink(fc.nat()));
export const seedSchema = z.int().min(0);

export const sigma = fc.constantFrom(1, 0.5, 3, 0.01, 40);
export const sigmaSchema = z.number().min(1e-6).max(1e6);

/** Up to 1.5 rad on each axis, since a pixel of nside 1 is a radian wide. */
const offset = fc.integer({ min: -150, max: 150 }).map((hundredths) => hundredths / 100);

/** From 0.2 to 1 in size, shrinking toward 1. One in four is negative, as in a differencing beam. */
const weight = fc
  .tuple(fc.constantFrom(1, 1, 1, -1), fc.nat(80))
  .map(([sign, hundredths]) => (sign * (100 - hundredths)) / 100);

const peak: fc.Arbitrary<Peak> = fc.record({ x: offset, y: offset, weight }, { noNullPrototype: true });

/** Beams with no symmetry. Now and then the last bin repeats the first, or has no peaks. */
export function beams(maxBins: number, maxPeaks = 3, minBins = 1): fc.Arbitrary<Beam> {
  const bins = fc.array(fc.array(peak, { minLength: 1, maxLength: maxPeaks }), {
    minLength: minBins,
    maxLength: maxBins,
  });
  return fc.tuple(bins, fc.nat(11)).map(([beam, oddity]) => {
    if (beam.length === 1 || oddity < 9) return beam;
    return [...beam.slice(0, -1), oddity === 11 ? [] : beam[0]];
  });
}

const offsetSchema = z.number().min(-2.2).max(2.2);
const peakSchema = z.strictObject({ x: offsetSchema, y: offsetSchema, weight: z.number().min(-10).max(10) });
export const beamSchema: z.ZodType<Beam> = z.array(z.array(peakSchema).max(8)).min(1).max(8);

export interface IsotropicCase extends IsotropicExperiment {
  readonly seed: number;
}

export function isotropicCases(maxBins: number, maxDegree: number, maxPeaks = 3): Generator<IsotropicCase> {
  return {
    arbitrary: fc.record({
      beam: beams(maxBins, maxPeaks),
      lmax: fc.noBias(fc.nat(maxDegree)),
      samples: fc.constantFrom(1, 50, 491520),
      sigma: fc.constantFrom(1, 0.5, 3, 1e-6, 1e6),
      seed,
    }),
    schema: z.strictObject({
      beam: beamSchema,
      lmax: z.int().min(0).max(maxDegree),
      samples: z.int().min(1),
      sigma: sigmaSchema,
      seed: seedSchema,
    }),
    confine: (example, domain) => ({ ...example, beam: beamWithin(domain, example.beam) }),
  };
}

/** Cases that are a few whole numbers, each in its range and shrinking to the low end, and a seed. A domain limits `bins` and `nside`. */
export function sizes<Name extends string>(
  ranges: Record<Name, readonly [min: number, max: number]>,
): Generator<Record<Name | 'seed', number>> {
  const each = <T>(make: (min: number, max: number) => T): Record<string, T> =>
    Object.fromEntries(Object.entries<readonly [number, number]>(ranges).map(([name, ends]) => [name, make(...ends)]));
  return {
    arbitrary: fc.record({ ...each((min, max) => fc.noBias(fc.integer({ min, max }))), seed }),
    schema: z.strictObject({ ...each((min, max) => z.int().min(min).max(max)), seed: seedSchema }),
    confine: (example: { bins?: number; nside?: number }, domain: Domain) => ({
      ...example,
      ...(example.bins && { bins: Math.min(example.bins, domain.maxBins ?? Infinity) }),
      ...(example.nside && { nside: nsideWithin(domain, example.nside) }),
    }),
  } as unknown as Generator<Record<Name | 'seed', number>>;
}
