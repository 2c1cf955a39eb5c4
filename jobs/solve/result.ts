import { z } from 'zod';
import { STOKES } from '../../engine/constants.js';
import { convergenceSchema, headerShape, packedMapSchema } from '../../harness/results/result.js';
import { scenarioSchema } from '../../harness/scenario/schema/scenario.js';
import { colorBasisShape } from '../colors/result.js';

const shownMap = z.object({ ...packedMapSchema.shape, rms: z.number() });

/** The maps that the paper shows for one color. All but the estimate need the true sky. */
export const colorPanelSchema = z.object({
  /** Counted from 0. */
  color: z.number(),
  stokes: z.enum(STOKES),
  estimated: shownMap,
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

export const comparisonSchema = z.object({
  /** The solve for the filtered signal. */
  filter: convergenceSchema,
  /** `norm(estimated - filtered) / norm(filtered)`, over all bins, without the rim. */
  relativeDifference: z.number(),
  /** Absent for data without noise, and after an interruption. */
  noiseTest: noiseTestSchema.optional(),
});
export type Comparison = z.infer<typeof comparisonSchema>;

export const solveResultSchema = z.object({
  ...headerShape('solve'),
  scenario: scenarioSchema,
  engine: z.string(),
  ...convergenceSchema.shape,
  seconds: z.number(),
  samples: z.number(),
  flaggedSamples: z.number(),
  sigma: z.number(),
  unit: z.string().optional(),
  ...colorBasisShape,
  hits: packedMapSchema,
  panels: z.array(colorPanelSchema),
  /** Present when the true sky is known. */
  comparison: comparisonSchema.optional(),
});
export type SolveResult = z.infer<typeof solveResultSchema>;
