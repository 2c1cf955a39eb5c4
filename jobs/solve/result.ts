import { z } from 'zod';
import { STOKES, STOP_REASONS } from '../../engine/constants.js';
import { convergenceSchema, headerShape, packedMapSchema } from '../../harness/results/result.js';
import { scenarioSchema } from '../../harness/scenario/schema/scenario.js';
import { frame } from '../../harness/scenario/schema/values.js';
import { colorBasisShape } from '../colors/result.js';
import { SPLITS } from '../constants.js';

const shownMap = z.object({ ...packedMapSchema.shape, rms: z.number() });

/** The maps that the paper shows for one color. All but the estimate need the true sky. */
export const colorPanelSchema = z.object({
  /** Counted from 0. With `solvedFor`, a place in that list. */
  color: z.number(),
  stokes: z.enum(STOKES),
  estimated: shownMap,
  /** The rms that noise alone gives this map. */
  noiseRms: z.number().optional(),
  /** The rms of what the sky's detail within its pixels leaves in this map, where the data show any. */
  leakRms: z.number().optional(),
  pure: shownMap.optional(),
  filtered: shownMap.optional(),
  estimatedMinusPure: shownMap.optional(),
  estimatedMinusFiltered: shownMap.optional(),
});
export type ColorPanel = z.infer<typeof colorPanelSchema>;

export const noiseTestSchema = z.object({
  chiSquared: z.number(),
  expected: z.number(),
  simulations: z.number(),
  pValue: z.number(),
  passed: z.boolean(),
});
export type NoiseTest = z.infer<typeof noiseTestSchema>;

export const splitSchema = z.object({
  kind: z.enum(SPLITS),
  ...noiseTestSchema.shape,
  /** `rows` counts a half's unflagged values. */
  halves: z.array(convergenceSchema.extend({ rows: z.number() })),
  /** Half the difference of the halves, where both see well. */
  panels: z.array(colorPanelSchema),
});

export const comparisonSchema = z.object({
  /** The solve for the filtered signal. */
  filter: convergenceSchema,
  /** `norm(estimated - filtered) / norm(filtered)`, over all bins, without the rim. */
  relativeDifference: z.number(),
  /** Absent for data without noise, and after an interruption. */
  noiseTest: noiseTestSchema.optional(),
  /** The sky has detail within its pixels. The pure signal is its mean over each, and the test is of the filtered one. */
  smooth: z.boolean().optional(),
});
export type Comparison = z.infer<typeof comparisonSchema>;

export const fitSchema = z.object({
  /** `(d - A s)^T N^-1 (d - A s)`. */
  chiSquared: z.number(),
  /** What noise alone leaves of it. That is simulated, so it need not be a whole number. */
  degreesOfFreedom: z.number(),
  fits: z.boolean(),
});
export type Fit = z.infer<typeof fitSchema>;

export const solveResultSchema = z.object({
  ...headerShape('solve'),
  scenario: scenarioSchema,
  engine: z.string(),
  ...convergenceSchema.shape,
  /** `underdetermined`: the well-seen pixels alone hold more unknowns than there are data. */
  stopReason: z.enum([...STOP_REASONS, 'underdetermined']),
  /** The error of the maps over their noise, as `check` defines it, and bounds on it. Absent after an interruption. */
  solverError: z.number().optional(),
  solverErrorBounds: z.tuple([z.number(), z.number()]).optional(),
  /** Pairs of an iteration and that error. */
  solverErrorHistory: z.array(z.tuple([z.number(), z.number()])),
  /** The noise that the error is measured in, over the stated noise. Less than 1 for data that are quieter. */
  noiseLevel: z.number(),
  /** True if the solve did not converge, and the beam barely tells the bins apart. */
  inseparable: z.boolean().optional(),
  /** Absent where the maps can fit any data. */
  fit: fitSchema.optional(),
  seconds: z.number(),
  samples: z.number(),
  flaggedSamples: z.number(),
  sigma: z.number(),
  unit: z.string().optional(),
  frame: frame.optional(),
  ...colorBasisShape,
  hits: packedMapSchema,
  panels: z.array(colorPanelSchema),
  /** The maps of `solveFor`, each with its brightness in each bin. `colors` are then mixes of those maps. */
  solvedFor: z
    .array(z.object({ name: z.string(), frequencyGHz: z.number().optional(), spectrum: z.array(z.number()) }))
    .optional(),
  /** Over the well-seen pixels, in the order of `maps.fits`: each map's noise, and their correlations within a pixel. */
  mapNoise: z
    .object({ rms: z.array(z.number()), correlations: z.array(z.array(z.number())), simulations: z.number() })
    .optional(),
  /** The panel whose `leakRms` is largest for its noise. */
  leak: z.object({ color: z.number(), stokes: z.enum(STOKES), rms: z.number(), overNoise: z.number() }).optional(),
  split: splitSchema.optional(),
  /** Under MPI, for each rank that had data. The time of its sums includes the wait for slower ranks. */
  ranks: z
    .array(z.object({ rows: z.number(), peakBytes: z.number(), summedBytes: z.number(), summingSeconds: z.number() }))
    .optional(),
  /** Present when the true sky is known. */
  comparison: comparisonSchema.optional(),
});
export type SolveResult = z.infer<typeof solveResultSchema>;
