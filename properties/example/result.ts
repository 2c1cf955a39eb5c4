import { z } from 'zod';
import { packedMapSchema } from '../../harness/results/result.js';

const matrix = z.array(z.array(z.number()));

/** The worked example of docs/method.md, with the evidence for the four properties that the method rests on. */
export const exampleSchema = z.object({
  samples: z.number(),
  sigma: z.number(),
  /** One sample: each bin's sky, the directions of its peaks, and what they add to the sample. */
  bins: z.array(z.object({ wavelength: z.number(), sky: packedMapSchema, peaks: matrix, reading: z.number() })),
  eigenvalues: z.array(z.number()),
  colors: matrix,
  /** `U U^T`, over the colors and the first few pixels. */
  gram: matrix,
  /** `Y^T A^T A Y` over (l, m, bin) up to l = 2, scaled to 1 on its diagonal, for a scan of all the sky and of half. */
  coupling: z.object({ full: matrix, half: matrix }),
  /** For each l, the eigenvalues of `C_l` over the largest of `C_0`, and how many the rank law says are not zero. */
  spectra: z.array(z.object({ eigenvalues: z.array(z.number()), predictedRank: z.number() })),
  /** Of the second color. */
  maps: z.record(z.enum(['pure', 'filtered', 'estimated', 'difference']), packedMapSchema),
  /** The filtered difference in each pixel of the second color, over the rms that the dense matrix expects there. */
  scaledDifference: z.array(z.number()),
  chiSquared: z.number(),
  degreesOfFreedom: z.number(),
});
export type Example = z.infer<typeof exampleSchema>;
