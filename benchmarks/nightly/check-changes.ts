import type { Owned } from './grouping.js';
import { checkName, type Check, type Finding, type Night } from './result.js';

/** Every failure, and every other change since the last night that ran the check. */
export function checkFindings(checks: readonly Check[], earlier: readonly Night[]): Owned[] {
  const fails = (status?: Check['status']): boolean => status === 'failed' || status === 'errored';
  const latest = new Map(
    earlier
      .filter(({ verdict }) => verdict !== 'interrupted')
      .flatMap((night) => night.checks.map((check) => [checkName(check), check.status])),
  );
  return checks.flatMap((check): Owned[] => {
    const subject = checkName(check);
    const [was, { status, message = '', implementation, cause }] = [latest.get(subject), check];
    const found = (level: Finding['level'], text: string): Owned[] => [
      {
        level,
        kind: fails(status) ? 'failure' : 'verdict',
        subject,
        message: `${text} ${message}`.trim(),
        implementation,
        cause,
      },
    ];
    if (fails(status)) return found('regression', fails(was) ? 'Still fails.' : 'Fails.');
    if (status === 'passed' && (fails(was) || was === 'known')) return found('improvement', 'Passes again.');
    return status === 'skipped' && was !== undefined && was !== 'skipped' ? found('note', 'Is no longer tested.') : [];
  });
}
