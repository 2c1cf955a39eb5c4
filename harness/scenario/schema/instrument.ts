// The parts of a scenario that describe the telescope.
import { z } from 'zod';
import { DEFAULT_CUTOFF, DEFAULT_ENVELOPE } from '../../../engine/constants.js';
import { degrees, file, magnitude, oneOf } from './values.js';

const MAX_BINS = 256;
const MAX_DETECTORS = 1024;

export const band = z
  .strictObject({
    min: magnitude,
    max: magnitude,
    bins: z.int().min(1).max(MAX_BINS),
    unit: z.enum(['rad', 'GHz']).optional(),
    bandpass: z.union([file, z.array(z.tuple([z.number(), z.number()]))]).optional(),
  })
  .superRefine(({ min, max }, context) => {
    if (min > max) context.addIssue({ code: 'custom', message: `min (${min}) is above max (${max}). Swap them.` });
  });

const cutoff = z.number().positive().max(1).default(DEFAULT_CUTOFF);
const baselineMm = magnitude.optional();
const peak = z.strictObject({ x: z.number(), y: z.number(), weight: z.number().min(-1e50).max(1e50) });

export const antenna = z.discriminatedUnion('kind', [
  z.strictObject({
    kind: z.enum(['interferometer-2d', 'interferometer-1d']),
    envelope: z.number().positive().default(DEFAULT_ENVELOPE),
    cutoff,
    baselineMm,
  }),
  z.strictObject({ kind: z.literal('great-circle'), cutoff, baselineMm }),
  z
    .strictObject({ kind: z.literal('peaks'), peaks: z.array(z.array(peak)).optional(), file: file.optional() })
    .check(oneOf(['peaks', 'file'], true)),
  z.strictObject({ kind: z.literal('maps'), files: z.array(file).min(1), cutoff }),
  z.strictObject({
    kind: z.literal('horn-array'),
    spacingMm: magnitude,
    gridAngleDeg: degrees.default(0),
    primaryFwhmDeg: z.number().positive().max(90),
    primaryGHz: magnitude,
    cutoff,
    maxOrder: z.int().min(0).optional(),
    secondaryFwhmDeg: z.number().positive().max(90).optional(),
  }),
]);

const offset = z.number().min(-1).max(1).default(0);

export const detectors = z
  .array(z.strictObject({ x: offset, y: offset, angleDeg: degrees.default(0) }))
  .min(1)
  .max(MAX_DETECTORS);

/** Within 57 degrees, its offsets are those that a list may have. */
export const detectorGrid = z.strictObject({
  count: z.int().min(1).max(MAX_DETECTORS),
  radiusDeg: z.number().positive().max(57),
});

export const polarization = z.strictObject({
  basis: z.enum(['ludwig3', 'spherical']).optional(),
  halfWavePlate: z
    .strictObject({ stepDeg: degrees.optional(), file: file.optional(), degrees: z.boolean().optional() })
    .check(oneOf(['stepDeg', 'file'], true))
    .optional(),
});

const samples = z.int().min(1).optional();
const latitude = z.number().min(-90).max(90);
const field = { samples, raDeg: degrees, decDeg: latitude, radiusDeg: z.number().positive().max(180) };

export const scan = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.enum(['full-sky', 'half-sky']), samples }),
  z.strictObject({ kind: z.literal('patch'), ...field }),
  z.strictObject({
    kind: z.literal('ground'),
    ...field,
    latitudeDeg: latitude,
    minElevationDeg: z.number().min(0).max(80).default(30),
    maxRollDeg: z.number().min(0).max(180).default(15),
    samplesPerSweep: z.int().min(2).default(100),
  }),
  z.strictObject({
    kind: z.literal('given'),
    file,
    degrees: z.boolean().optional(),
    quaternions: z.enum(['xyzw', 'wxyz']).optional(),
  }),
]);

/** What a pipeline's files may leave open. */
export const observation = z.strictObject({
  noiseModel: z.string().min(1).optional(),
  idealPlate: z.boolean().optional(),
  splitInTime: z.literal(false).optional(),
});

export const noise = z
  .strictObject({
    sigma: z.number().min(0).max(1e50).optional(),
    signalToNoise: magnitude.optional(),
    weights: file.optional(),
    ignoreFlags: z.boolean().optional(),
    statedKnees: z.boolean().optional(),
    oneOverF: z
      .strictObject({ kneeHz: magnitude, sampleRateHz: magnitude, slope: z.number().positive().max(4).default(1) })
      .refine(({ kneeHz, sampleRateHz }) => kneeHz <= sampleRateHz, { error: 'kneeHz is above sampleRateHz.' })
      .optional(),
  })
  .check(oneOf(['sigma', 'signalToNoise'], false))
  .check(oneOf(['oneOverF', 'statedKnees'], false))
  .refine(({ sigma }) => !sigma || magnitude.safeParse(sigma).success, {
    error: 'sigma is below 1e-50. For data without noise, give 0.',
  });
