// What `compare` writes to result.json.
import { z } from 'zod';
import { header, headerShape } from '../../harness/results/result.js';
import { verifyResultSchema, type VerifyResult } from '../result.js';

export const compareResultSchema = z.object({
  ...headerShape('compare'),
  /** `passed` takes a pass of every implementation. */
  verdict: z.enum(['passed', 'failed']),
  interrupted: z.boolean(),
  /** The result of `verify` for each, all with the same seed and options. */
  implementations: z.array(verifyResultSchema),
});
export type CompareResult = z.infer<typeof compareResultSchema>;

export function comparisonOf(runs: readonly VerifyResult[], interrupted: boolean): CompareResult {
  return {
    ...header('compare'),
    verdict: !interrupted && runs.every(({ verdict }) => verdict === 'passed') ? 'passed' : 'failed',
    interrupted,
    implementations: [...runs],
  };
}
