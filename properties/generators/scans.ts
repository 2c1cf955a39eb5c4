import fc from 'fast-check';
import { z } from 'zod';
import { directionOf, toSky, type Attitude } from '../../analytic/geometry.js';
import { locate } from '../../analytic/pixels.js';
import { BASELINE_LENGTHS, type BaselineLengths, type Domain } from '../../engine/implementation.js';
import type { Beam } from '../../engine/instrument/beam.js';
import type { NoiseCorrelation } from '../../engine/instrument/noise.js';
import type { Observation } from '../../engine/instrument/observation.js';
import { randomStream, type Random } from '../../engine/random.js';
import { range } from '../../engine/vectors.js';
import { beamWithin, nsideWithin, weightsWithin } from '../../harness/candidates/domain.js';
import { domainSchema } from '../../harness/candidates/result.js';
import type { Generator } from '../property.js';
import { beams, beamSchema, seed, seedSchema, sigma, sigmaSchema } from './beams.js';
import { mixingOf, runLengths, withFlaggedRuns } from './extensions.js';

/** The cosine of the farthest boresight from the north pole. The smaller scans leave pixels unseen. */
const COVERAGES = { full: -1, half: 0, cap: 0.8 };
const WEIGHTINGS = ['equal', 'unequal', 'flagged'] as const;

export interface ScanCase {
  readonly nside: number;
  readonly beam: Beam;
  readonly samples: number;
  readonly coverage: keyof typeof COVERAGES;
  readonly weighting: (typeof WEIGHTINGS)[number];
  readonly sigma: number;
  readonly seed: number;
  readonly otherBeams?: readonly Beam[];
  readonly polarized?: boolean;
  readonly correlation?: NoiseCorrelation;
  /** The kind of weights to which those of `weighting` are reduced. */
  readonly sampleWeights?: Domain['sampleWeights'];
  readonly baselines?: { readonly length: number; readonly cut: BaselineLengths };
  readonly bilinear?: boolean;
  /** The columns of a mixing matrix, up to the number of bins. */
  readonly components?: number;
}

const schema: z.ZodType<ScanCase> = z.strictObject({
  nside: z.int().min(1).max(8),
  beam: beamSchema,
  samples: z.int().min(1).max(1000),
  coverage: z.enum(['full', 'half', 'cap']),
  weighting: z.enum(WEIGHTINGS),
  sigma: sigmaSchema,
  seed: seedSchema,
  otherBeams: z.array(beamSchema).max(3).optional(),
  polarized: z.boolean().optional(),
  sampleWeights: domainSchema.shape.sampleWeights,
  correlation: z.strictObject({ knee: z.number().positive().max(1), slope: z.number().positive().max(3) }).optional(),
  baselines: z.strictObject({ length: z.int().min(1), cut: z.enum(BASELINE_LENGTHS) }).optional(),
  bilinear: z.boolean().optional(),
  components: z.int().min(1).max(8).optional(),
});

function scans(nside: fc.Arbitrary<number>, beam: fc.Arbitrary<Beam>, maxSamples: number): fc.Arbitrary<ScanCase> {
  return fc.record({
    nside,
    beam,
    samples: fc.noBias(fc.integer({ min: 1, max: maxSamples })),
    coverage: fc.noBias(fc.constantFrom('full', 'full', 'half', 'cap')),
    weighting: fc.noBias(fc.constantFrom(...WEIGHTINGS)),
    sigma,
    seed,
  });
}

function generator(arbitrary: fc.Arbitrary<ScanCase>): Generator<ScanCase> {
  return { arbitrary, schema, confine };
}

/** The nearest case inside a domain. */
export function confine(example: ScanCase, domain: Domain): ScanCase {
  const { otherBeams, weighting } = example;
  const { sampleWeights = 'any', baselineLengths = 'any', baselinesOnly } = domain;
  const baselines = example.baselines ?? (baselinesOnly ? { length: 7 + (example.seed % 30), cut: 'any' } : undefined);
  // Three times the unknowns take three times the samples, and room is made for them in the dense oracle.
  const polarize = domain.polarizedOnly && !example.polarized;
  const limits = polarize
    ? { ...domain, maxBins: Math.min(domain.maxBins ?? Infinity, example.nside > 1 ? 1 : 2) }
    : domain;
  return {
    ...example,
    nside: nsideWithin(domain, example.nside),
    beam: beamWithin(limits, example.beam),
    ...(otherBeams && { otherBeams: otherBeams.map((beam) => beamWithin(limits, beam)) }),
    ...(polarize && { polarized: true, samples: 3 * example.samples }),
    ...(sampleWeights !== 'any' && weighting !== 'equal' && { sampleWeights }),
    ...(baselines && { baselines: baselineLengths === 'any' ? baselines : { ...baselines, cut: baselineLengths } }),
  };
}

const one = fc.constant(1);

/** For the operator alone, which needs no decomposition. */
export const operatorCases = generator(scans(fc.noBias(fc.constantFrom(1, 2, 3, 4, 8)), beams(4, 4), 40));

/** Up to 96 unknowns, with more samples than that or fewer. */
export const solverCases = generator(
  fc.oneof({ withCrossShrink: true }, scans(one, beams(4), 120), scans(fc.constant(2), beams(2), 240)),
);

/** Small enough to probe with one call for each sample or pixel. */
export const tinyCases = generator(scans(one, beams(2), 36));

/** One bin with one peak. */
export const singlePeakCases = generator(scans(fc.constantFrom(1, 2, 4), beams(1, 1), 100));

export const detectorCases = generator(
  fc
    .tuple(scans(one, beams(3), 50), fc.array(beams(3, 2, 3), { minLength: 1, maxLength: 2 }))
    .map(([scan, others]) => ({ ...scan, otherBeams: others.map((beam) => beam.slice(0, scan.beam.length)) })),
);

export const polarizedCases = generator(scans(one, beams(2, 2), 160).map((scan) => ({ ...scan, polarized: true })));

export const correlatedCases = generator(
  fc
    .tuple(scans(one, beams(2), 70), fc.constantFrom(0.2, 0.05, 0.5), fc.constantFrom(1, 1.5, 2))
    .map(([scan, knee, slope]) => ({ ...scan, correlation: { knee, slope } })),
);

function destriped(scan: fc.Arbitrary<ScanCase>, shortest: number): Generator<ScanCase> {
  const length = fc.noBias(fc.integer({ min: shortest, max: 40 }));
  const baselines = fc.record({ length, cut: fc.noBias(fc.constantFrom('fixed', 'any', 'even')) });
  return generator(fc.tuple(scan, baselines).map(([plain, runs]) => ({ ...plain, baselines: { ...runs } })));
}

export const baselineCases = destriped(scans(one, beams(2), 160), 2);

/** With the offsets, up to 50 unknowns. */
export const fewBaselineCases = destriped(scans(one, beams(2), 100), 4);

/** The cases of another generator, with bilinear pointing. */
export function bilinear({ arbitrary }: Generator<ScanCase>): Generator<ScanCase> {
  return generator(arbitrary.map((scan) => ({ ...scan, bilinear: true })));
}

export const mixingCases = generator(
  fc
    .tuple(scans(one, beams(4, 2), 100), fc.noBias(fc.integer({ min: 1, max: 3 })))
    .map(([scan, components]) => ({ ...scan, components })),
);

/** The observation that a case stands for. One with fewer samples keeps the first of them, so shrinking is smooth. */
export function observationOf(example: ScanCase): Observation {
  const { nside, beam, otherBeams, samples, weighting, sigma, seed, polarized, correlation, baselines, components } =
    example;
  const rows = samples * (1 + (otherBeams?.length ?? 0));
  const perRow = (label: string, value: (uniform: number) => number): Float64Array => {
    const random = randomStream(seed, label);
    return new Float64Array(rows).map(() => value(random.uniform()));
  };
  const drawn = perRow('weights', (u) => (weighting === 'flagged' && u < 0.2 ? 0 : 4 ** (2 * u - 1)));
  const lengths = baselines && runLengths(baselines.cut, samples, baselines.length, seed);
  const flagged = lengths && weighting === 'flagged' ? withFlaggedRuns(drawn, lengths) : drawn;
  const weights = weighting === 'equal' ? undefined : weightsWithin(example, flagged, rows / samples);
  const random = randomStream(seed, 'pointing');
  return {
    nside,
    beam,
    pointing: Float64Array.from(range(samples).flatMap(() => clearAttitude(example, random))),
    noise: { sigma, ...(weights && { weights }), ...(correlation && { correlation }) },
    ...(otherBeams && { otherBeams }),
    ...(polarized && { polarizationAngles: perRow('angles', (u) => Math.PI * u) }),
    ...(lengths && { baselines: { lengths } }),
    ...(example.bilinear && { interpolation: 'bilinear' }),
    ...(components && { mixing: mixingOf(beam.length, Math.min(components, beam.length), seed) }),
  };
}

/** In pixel widths. At nside 8 it is a thousand times what float32 does to a direction. */
const EDGE_MARGIN = 1e-3;

/** South and east turn quickly near a pole, which magnifies rounding in a polarization angle by `1 / sin(theta)`. */
export const POLE_MARGIN = 0.1;

/** How much bilinear pointing magnifies the rounding of a direction: its shares go from 0 to 1 within a pixel. */
export function shareMagnification({ interpolation, nside }: Observation): number {
  return interpolation === 'bilinear' ? 4 * nside : 1;
}

/** An attitude that puts no peak near a pixel's edge, where right implementations may differ. */
function clearAttitude(example: ScanCase, random: Random): Attitude {
  const { nside, beam, otherBeams = [], coverage } = example;
  const directions = [beam, ...otherBeams].flat(2).map(directionOf);
  for (;;) {
    const theta = Math.acos(1 - random.uniform() * (1 - COVERAGES[coverage]));
    const attitude: Attitude = [theta, 2 * Math.PI * random.uniform(), 2 * Math.PI * random.uniform()];
    const places = directions.map((direction) => toSky(direction, attitude));
    const nearPole =
      (example.polarized === true || example.bilinear) && places.some(([x, y]) => Math.hypot(x, y) < POLE_MARGIN);
    if (!nearPole && places.every((place) => locate(nside, place).margin > EDGE_MARGIN)) return attitude;
  }
}
