import { z } from 'zod';
import { headerShape, packedMapSchema } from '../../harness/results/result.js';
import { scenarioSchema } from '../../harness/scenario/schema/scenario.js';
import { frame } from '../../harness/scenario/schema/values.js';

export const simulateResultSchema = z.object({
  ...headerShape('simulate'),
  scenario: scenarioSchema,
  engine: z.string(),
  samples: z.number(),
  sigma: z.number(),
  unit: z.string().optional(),
  /** Of the pointing and the sky, where the scenario or its files state one. */
  frame: frame.optional(),
  /** Standard deviations of the sky, and of the data before noise. */
  skyRms: z.number(),
  todRms: z.number(),
  /** Intensity in the first and the last bin. */
  skyMaps: z.array(z.object({ bin: z.number(), map: packedMapSchema })),
  hits: packedMapSchema,
});
export type SimulateResult = z.infer<typeof simulateResultSchema>;
