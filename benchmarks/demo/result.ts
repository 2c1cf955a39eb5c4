import { z } from 'zod';
import { headerShape } from '../../harness/results/result.js';
import { solveResultSchema } from '../../jobs/solve/result.js';
import { verifyResultSchema } from '../../properties/result.js';
import { benchResultSchema } from '../scaling/result.js';

/** The tour that `npm start` takes. An interruption leaves out the parts that had not begun. */
export const demoResultSchema = z.object({
  ...headerShape('demo'),
  verdict: z.enum(['passed', 'failed']),
  verify: verifyResultSchema,
  solve: solveResultSchema.optional(),
  bench: benchResultSchema.optional(),
});
export type DemoResult = z.infer<typeof demoResultSchema>;
