// A night for machines and inboxes: Markdown and JUnit.
import { checkName, singleFindings, type Night } from '../../benchmarks/nightly/result.js';
import { junit, type TestCase, type TestSuite } from '../junit.js';
import { plain } from '../pages/bench-markdown.js';
import { describeSize } from '../pages/bench-words.js';
import { findingWords, nightVerdict, placeOf } from '../pages/nightly.js';

const MAX_LINES = 10;

export function nightMarkdown(night: Night): string {
  const { findings, warnings, createdAt, commit, seed, stages } = night;
  const lines = [
    ...findings.map((one) => `**${one.level}** ${plain(`${placeOf(night, one)}: ${findingWords(one)}`)}`),
    ...warnings.map((warning) => `**warning** ${plain(warning)}`),
  ];
  const more = lines.length > MAX_LINES ? [`and ${lines.length - MAX_LINES} more`] : [];
  const about = [
    commit && `Commit ${plain(commit)}.`,
    stages.includes('verify') && `Seed ${seed}.`,
    `Ran ${stages.join(', ')}.`,
  ];
  const blocks = [
    `## polymap, night of ${createdAt.slice(0, 10)}`,
    `**${nightVerdict(night)}**`,
    [...lines.slice(0, MAX_LINES), ...more].map((line) => `- ${line}`).join('\n'),
    about.filter(Boolean).join(' '),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}

/** A case for each check and benchmark cell. It has a failure exactly when the night did not pass. */
export function nightJunit(night: Night): string {
  const suites: TestSuite[] = night.stages.map((name) => {
    const checks = night.checks
      .filter(({ stage }) => stage === name)
      .map((check): TestCase => ({
        name: checkName(check),
        status: check.status === 'known' ? 'skipped' : check.status,
        message: check.message,
      }));
    return { name, cases: name === 'bench' ? [...checks, ...cellCases(night)] : checks };
  });
  if (night.verdict === 'interrupted')
    suites.push({ name: 'night', cases: [{ name: 'run', status: 'failed', message: 'It was interrupted.' }] });
  return junit(suites);
}

function cellCases({ bench, findings }: Night): TestCase[] {
  return (bench?.cells ?? []).map(({ implementation, size, measurement, message }, i) => {
    const name = `${implementation}: ${describeSize(size)}`;
    const alarms = singleFindings(findings).filter(({ level, cell }) => level === 'regression' && cell === i);
    if (alarms.length > 0) return { name, status: 'failed', message: alarms.map((alarm) => alarm.message).join(' ') };
    return measurement
      ? { name, status: 'passed', seconds: measurement.seconds }
      : { name, status: 'skipped', message };
  });
}
