import { z } from 'zod';
import { convergenceSchema, headerShape } from '../../harness/results/result.js';
import { scenarioSchema } from '../../harness/scenario/schema/scenario.js';
import { findingSchema } from '../../properties/result.js';
import { colorErrorSchema } from './locate.js';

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
