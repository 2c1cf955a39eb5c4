// Leads on a solver as a whole. Where one holds, a search among slips of convention would only waste time.
import { selectProperties } from '../catalogue.js';
import type { Finding, PropertyResult } from '../result.js';
import type { RunOptions, Testable } from '../runner.js';
import { subjectOf } from '../subject.js';
import { notConjugateGradients } from './convergence.js';
import { hiddenBaselines } from './destriping.js';
import { LEAD_SECONDS, unlessFailing, withDeadline } from './leads.js';

const OPERATORS = ['forward.dense', 'adjoint.dense'];

/** At most one lead, which stands for every failure of a solve. */
export async function solverLeads(
  implementation: Testable,
  failures: readonly PropertyResult[],
  { seed, abort }: RunOptions,
): Promise<Finding[]> {
  // A crash or a hang has nothing to measure, and another try would only cost a restart.
  const answered = failures.filter(
    ({ errorKind }) => !errorKind || errorKind === 'raised' || errorKind === 'bad-reply',
  );
  const explains = answered.map(({ id }) => id).filter((id) => selectProperties([id])[0].reaches.includes('solve'));
  if (explains.length === 0 || failures.some(({ id }) => OPERATORS.includes(id))) return [];
  const deadline = Date.now() + 1000 * LEAD_SECONDS;
  const subject = subjectOf(withDeadline(implementation, deadline, abort), 1);
  if (!subject.has('solve') && !subject.has('solveMany')) return [];
  const destriping = subject.domain.baselinesOnly === true || explains[0].includes('baseline');
  const { sigma = 1 } = (answered.find(({ id }) => id === explains[0])?.counterexample ?? {}) as { sigma?: number };
  const probes = {
    'undeclared-baselines': async () => (explains[0].startsWith('solve.') ? hiddenBaselines(subject, seed) : undefined),
    'not-conjugate-gradients': () => notConjugateGradients(subject, { destriping, sigma, seed }),
  };
  implementation.setDeadline?.(deadline);
  try {
    for (const [id, probe] of Object.entries(probes)) {
      const message = await unlessFailing(probe);
      if (message !== undefined) return [{ id, kind: 'lead', message, explains }];
    }
    return [];
  } finally {
    implementation.setDeadline?.(undefined);
  }
}
