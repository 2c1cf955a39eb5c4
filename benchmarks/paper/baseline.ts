// The verdicts that a right implementation gives at either size. No verdict is ever taken from here.
import type { ReproduceResult, Verdict } from './result.js';

/** With the default band. Each rests on the colors or on a small dense problem, which `--full` leaves as they are. */
const SIZE_INDEPENDENT: Record<string, Verdict | undefined> = {
  'pattern-ranking': 'reproduced',
  'useful-colors': 'reproduced-with-conditions',
  'first-color-is-intensity': 'reproduced',
  'bins-near-limit': 'reproduced-with-conditions',
  'traces-agree': 'reproduced-with-conditions',
  'isotropic-colors-on-half-sky': 'reproduced',
  'table-arithmetic': 'reproduced',
  'first-peak-height': 'not-reproduced',
  'best-color-is-eigenvector': 'reproduced',
  'well-conditioned': 'reproduced-with-conditions',
  'monopoles-unseen': 'reproduced',
  'null-mode-count': 'reproduced-with-conditions',
  'right-side-in-null-space': 'not-reproduced',
};

/** The claims that were measured and came out otherwise. */
export function unexpectedVerdicts({
  claims,
}: Pick<ReproduceResult, 'claims'>): { id: string; verdict: Verdict; expected: Verdict }[] {
  return claims.flatMap(({ id, verdict, missing }) => {
    const expected = SIZE_INDEPENDENT[id];
    return expected && missing === undefined && verdict !== expected ? [{ id, verdict, expected }] : [];
  });
}
