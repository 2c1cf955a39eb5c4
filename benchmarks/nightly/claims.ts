// A claim that is not reproduced says something about the paper. One whose verdict moves says something about us.
import { packageVersion } from '../../engine/version.js';
import { unexpectedVerdicts } from '../paper/baseline.js';
import type { JudgedClaim } from '../paper/result.js';
import { baselineNights } from './baseline.js';
import type { Check, Night } from './result.js';

/** Holds each verdict to the one that polymap ships, or else to that of earlier nights of this version. */
export function claimChecks(claims: JudgedClaim[], earlier: readonly Night[]): Check[] {
  const unexpected = unexpectedVerdicts({ claims });
  const held = baselineNights(earlier, 'reproduce')
    .filter(({ polymapVersion }) => polymapVersion === packageVersion())
    .flatMap(({ checks }) => checks.filter(({ stage, status }) => stage === 'reproduce' && status === 'passed'));
  return claims.map(({ id: claim, verdict, missing }): Check => {
    const check = { stage: 'reproduce', id: `claim ${claim}`, verdict } as const;
    if (missing !== undefined) return { ...check, status: 'skipped', message: missing };
    const expected =
      unexpected.find(({ id }) => id === claim)?.expected ?? held.findLast(({ id }) => id === check.id)?.verdict;
    if (expected === undefined || expected === verdict) return { ...check, status: 'passed' };
    return { ...check, status: 'failed', message: `It is ${verdict}, and was ${expected}.` };
  });
}
