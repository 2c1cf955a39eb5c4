// One night: run the stages, judge them against the history, and add the record to it.
import { spawnSync } from 'node:child_process';
import { messageOf } from '../../engine/errors.js';
import { packageVersion } from '../../engine/version.js';
import { header } from '../../harness/results/result.js';
import { localExecutor } from '../../harness/tasks/local.js';
import { STAGES } from '../constants.js';
import { checkFindings } from './check-changes.js';
import { grouped, type Owned } from './grouping.js';
import { History, newNightId } from './history.js';
import type { Finding, Night, Stage } from './result.js';
import { STEPS, type Part, type StageOptions, type StageResult } from './stages.js';

export interface NightOptions extends StageOptions {
  readonly historyFolder: string;
  /** Default: all. */
  readonly stages?: readonly Stage[];
}

export interface FinishedNight {
  readonly night: Night;
  /** The whole history, with tonight and any night that ran beside it. */
  readonly nights: readonly Night[];
  readonly results: readonly StageResult[];
}

const LEVELS: Finding['level'][] = ['regression', 'improvement', 'note'];

export async function runNight(options: NightOptions): Promise<FinishedNight> {
  const { seed, accept = false } = options;
  const [opening, started, commit] = [header('nightly'), performance.now(), currentCommit()];
  const warnings = new Set<string>();
  const warn = (message: string): void => {
    warnings.add(message);
    options.bench.execution?.warn?.(message);
  };
  const execution = { executor: localExecutor(1), ...options.bench.execution, warn };
  const history = new History(options.historyFolder, warn);
  const earlier = history.nights();
  const context = { ...options, bench: { ...options.bench, execution }, history, earlier, execution };

  const stages = STAGES.filter((stage) => options.stages?.includes(stage) ?? true);
  const aborted = (): boolean => execution.abort?.aborted ?? false;
  const parts: Part[] = [];
  for (const stage of stages) {
    for (const { implementation, run } of STEPS[stage](context)) {
      if (aborted()) break;
      const broke = (error: unknown): Part =>
        aborted()
          ? {}
          : { checks: [{ stage, implementation, id: 'run', status: 'errored', message: messageOf(error) }] };
      parts.push(await run().catch(broke));
    }
  }

  const checks = parts.flatMap((part) => part.checks ?? []).filter(({ status }) => !aborted() || status !== 'skipped');
  const accepting = accept && !aborted();
  const ofTrials = parts.flatMap((part) => part.findings ?? []).map((one) => ({ ...one, implementation: one.subject }));
  const findings = grouped(
    [...checkFindings(checks, earlier), ...ofTrials].map((finding) => (accepting ? accepted(finding) : finding)),
  ).sort((a, b) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level));
  const timed = parts.find((part) => part.bench);
  const night: Night = {
    ...opening,
    id: newNightId(opening.createdAt),
    verdict: aborted() ? 'interrupted' : findings.some(({ level }) => level === 'regression') ? 'failed' : 'passed',
    ...{ commit, polymapVersion: packageVersion(), seed, stages, accepted: accepting },
    seconds: (performance.now() - started) / 1000,
    findings,
    checks,
    ...{ bench: timed?.bench, cellsCompared: timed?.cellsCompared ?? 0, warnings: [...warnings] },
  };
  history.add(night);
  return { night, nights: history.nights(), results: parts.flatMap(({ result }) => result ?? []) };
}

function accepted(finding: Owned): Owned {
  if (finding.level !== 'regression' || finding.kind === 'failure') return finding;
  return { ...finding, level: 'note', message: `${finding.message} Accepted.` };
}

function currentCommit(): string | undefined {
  const args = ['describe', '--always', '--abbrev=12', '--dirty=+', '--exclude=*'];
  const { status, stdout } = spawnSync('git', args, { encoding: 'utf8', timeout: 30_000 });
  return status === 0 ? stdout.trim() : undefined;
}
