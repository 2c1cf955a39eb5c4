import { z } from 'zod';
import { STOKES } from '../../engine/constants.js';
import { convergenceSchema, headerShape, packedMapSchema } from '../../harness/results/result.js';
import { scenarioSchema } from '../../harness/scenario/schema/scenario.js';
import { findingSchema } from '../../properties/result.js';

export const colorErrorSchema = z.object({
  /** Counted from 0. */
  color: z.number(),
  stokes: z.enum(STOKES),
  /** Over the seen pixels: of our map, and of the visible part of the difference. */
  rms: z.number(),
  errorRms: z.number(),
  noiseRms: z.number().optional(),
  overNoise: z.number().optional(),
  /** False for a weak color, which is held to less. */
  judged: z.boolean().optional(),
  /** The pixel that is most off for its own noise. */
  worst: z.object({
    pixel: z.number(),
    theta: z.number(),
    phi: z.number(),
    error: z.number(),
    overNoise: z.number().optional(),
  }),
  /** For the colors that are most off. */
  errorMap: packedMapSchema.optional(),
});
export type ColorError = z.infer<typeof colorErrorSchema>;

/** Counts are of cells that the data touch. A cell is one pixel of one bin. */
const maskSchema = z.object({
  cells: z.number(),
  seenCells: z.number(),
  /** The share of the data's weight that falls on masked cells. */
  weightShare: z.number(),
  /** Masked cells that the data determine well. */
  wellDetermined: z.number(),
  allowed: z.boolean(),
});
export type MaskSummary = z.infer<typeof maskSchema>;

const doubtSchema = z.enum(['unsettled', 'mask', 'noise-level', 'interrupted']);
export type Doubt = z.infer<typeof doubtSchema>;

const allowanceSchema = z.enum(['dropped-samples', 'exact-gaps']);
export type Allowance = z.infer<typeof allowanceSchema>;

/** For parts of the data, the rms over the white noise: of what the maps' error adds, and of what the best maps leave. */
const profileSchema = z.array(z.object({ name: z.string(), error: z.number(), misfit: z.number() }));
export type Profile = z.infer<typeof profileSchema>;

/** The rms of simulated noise over the claimed error bars, in some of the values, and its standard error. */
const errorBarFactorSchema = z.object({
  name: z.string(),
  factor: z.number(),
  scatter: z.number(),
  passed: z.boolean(),
});
export type ErrorBarFactor = z.infer<typeof errorBarFactorSchema>;

export const checkResultSchema = z.object({
  ...headerShape('check'),
  verdict: z.enum(['passed', 'failed', 'undecided']),
  /** Why the verdict is `undecided`. */
  doubt: doubtSchema.optional(),
  scenario: scenarioSchema,
  engine: z.string(),
  /** Over the noise: the figure that the verdict rests on, its limit, and the part of it that is a mean over all modes. */
  error: z.object({
    value: z.number(),
    limit: z.number(),
    overall: z.number(),
    /** Proven, for the noise as it was simulated. */
    bounds: z.tuple([z.number(), z.number()]).optional(),
    /** How far the worst color is from ours in the modes that are too noisy to judge. */
    unjudged: z.number().optional(),
  }),
  /** Of the best maps. `noiseLevel` is the noise that errors are measured in, over the stated one. */
  fit: z.object({
    chiSquared: z.number(),
    degreesOfFreedom: z.number(),
    fits: z.boolean(),
    noiseFree: z.boolean(),
    noiseLevel: z.number(),
    /** The noise is neither stated nor measurable. */
    noiseUnknown: z.boolean().optional(),
    /** What does not fit is slow, as 1/f noise is. */
    drifts: z.boolean().optional(),
  }),
  /** `fills` are the values that were taken as masks. */
  mask: maskSchema.extend({ fills: z.array(z.number()) }),
  /** The maps pass for other equations than ours, which are right too. */
  allowance: allowanceSchema.optional(),
  /** The scenario has baselines and 1/f noise, and the maps are nearer to those that weight the data as white. */
  whiteWeights: z.boolean().optional(),
  /** The noise of such maps, over that of maps that weight the 1/f noise and have no baselines. */
  noiseOverBest: z.number().optional(),
  /** Of filter-and-bin maps: the share of the sky's power that they keep, in bands of l. */
  transfer: z.array(z.object({ from: z.number(), to: z.number(), kept: z.number() })).optional(),
  /** The claimed error bars, which cover `pixels` of the `judged` ones. */
  covariance: z
    .object({
      passed: z.boolean(),
      kind: z.enum(['covariance', 'inverse', 'rms']),
      /** The share by which they may be off. */
      limit: z.number(),
      pixels: z.number(),
      judged: z.number(),
      draws: z.number(),
      factors: z.array(errorBarFactorSchema),
    })
    .optional(),
  /** `norm(b - M^-1 s) / norm(b)`, for the user's maps with their masked cells fitted. */
  residual: z.number(),
  tolerance: z.number(),
  /** Absent if no tolerance was asked for, or if the maps are masked. */
  toleranceMet: z.boolean().optional(),
  /** `inInputs`: the data fit only with this slip, so it lies in what polymap was given. */
  diagnosis: z.array(
    z.object({ ...findingSchema.pick({ id: true, message: true }).shape, inInputs: z.boolean().optional() }),
  ),
  /** The search for a cause was interrupted, so an empty `diagnosis` rules none out. */
  searchStopped: z.boolean().optional(),
  /** No cause was looked for, since several processes shared the data. */
  searchSkipped: z.boolean().optional(),
  /** Where an error or a misfit lies that no slip explains. */
  leads: z.array(z.string()).optional(),
  byTime: profileSchema.optional(),
  byDetector: profileSchema.optional(),
  /** Our own solve of the same data. */
  ours: convergenceSchema,
  /** The maps less ours, over the norm of ours: in all, and the part that the data can see. */
  difference: z.number(),
  visibleDifference: z.number(),
  /** The maps pass, and differ from ours by modes that the scan is blind to. */
  nullSpaceOnly: z.boolean(),
  colorErrors: z.array(colorErrorSchema),
  /** With `solveFor`: the same for each of its maps, in their own units. `color` then counts the maps. */
  mapErrors: z.array(colorErrorSchema.extend({ name: z.string() })).optional(),
  /** Of the data, and so of the errors. */
  unit: z.string().optional(),
});
export type CheckResult = z.infer<typeof checkResultSchema>;
