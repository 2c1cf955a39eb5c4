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
  worst: z.object({ pixel: z.number(), theta: z.number(), phi: z.number(), error: z.number() }),
  /** For the colors that are most off. */
  errorMap: packedMapSchema.optional(),
});
export type ColorError = z.infer<typeof colorErrorSchema>;

export const checkResultSchema = z.object({
  ...headerShape('check'),
  /** `undecided`: the maps mask the rim, and all equations that do not involve it hold. */
  verdict: z.enum(['passed', 'failed', 'undecided']),
  scenario: scenarioSchema,
  engine: z.string(),
  /** `norm(b - M^-1 s) / norm(b)`, for the user's maps. */
  residual: z.number(),
  tolerance: z.number(),
  /** Cells that the scan saw well, but that the maps mark as unseen. They count as zero. */
  missingCells: z.number(),
  /** Cells whose equations involve a masked rim. `residual` leaves them out. */
  unjudgedCells: z.number().optional(),
  diagnosis: z.array(findingSchema.omit({ explains: true })),
  /** Our own solve of the same data. */
  ours: convergenceSchema,
  /** The maps less ours, over the norm of ours: in all, and the part that the data can see. */
  difference: z.number(),
  visibleDifference: z.number(),
  /** The maps pass, and differ from ours by modes that the scan is blind to. */
  nullSpaceOnly: z.boolean(),
  colorErrors: z.array(colorErrorSchema),
});
export type CheckResult = z.infer<typeof checkResultSchema>;
