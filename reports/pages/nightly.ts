import {
  singleFindings,
  type Finding,
  type Night,
  type NightlyResult,
  type Trends,
} from '../../benchmarks/nightly/result.js';
import { html, type Content, type Html } from '../parts/html.js';
import { countOf, formatSeconds } from '../parts/numbers.js';
import { badge, folded, paragraph, section, type Report, type Tone } from '../parts/page.js';
import { facts, table } from '../parts/table.js';
import { leagueSection } from './bench-league.js';
import { baseTables } from './bench-sweep.js';
import { describeSize, machinesOf } from './bench-words.js';
import { trendsSection } from './nightly-trends.js';

/** What a page has only as part of a site. */
export interface Links {
  readonly top?: Content;
  readonly toNight?: (id: string) => string;
}

const NIGHT_TONES: Record<Night['verdict'], Tone> = { passed: 'good', failed: 'bad', interrupted: 'warn' };
const LEVEL_TONES: Record<Finding['level'], Tone> = { regression: 'bad', improvement: 'good', note: 'neutral' };
/** The rest are folded away. */
const FINDINGS_SHOWN = 12;

export function nightlyReport(night: NightlyResult, { top, toNight }: Links = {}): Report {
  const { findings, bench, trends } = night;
  const measurements = bench?.cells.flatMap(({ measurement }) => measurement ?? []) ?? [];
  const rest = findings.slice(FINDINGS_SHOWN);
  return {
    title: `Night of ${night.createdAt.slice(0, 10)}`,
    tone: NIGHT_TONES[night.verdict],
    verdict: nightVerdict(night),
    body: [
      top,
      section(
        'What changed',
        findings.length === 0 ? paragraph('Nothing.') : findingTable(night, findings.slice(0, FINDINGS_SHOWN)),
        rest.length > 0 && folded(`${rest.length} more`, findingTable(night, rest)),
      ),
      trends && trendsSection(trends),
      section('Checks', checkTable(night)),
      bench && leagueSection(bench),
      bench?.cells.some(({ base }) => base) && section('Step by step', baseTables(bench)),
      trends && section('Nights', nightTable(trends.nights, toNight)),
      section(
        'The run',
        facts([
          ['Commit', night.commit],
          ['Seed', night.stages.includes('verify') && String(night.seed)],
          ['Stages', night.stages.join(', ')],
          ['Time', formatSeconds(night.seconds)],
          ['Highest load average', measurements.length > 0 && Math.max(...measurements.map(({ load }) => load))],
          ['polymap', night.polymapVersion],
        ]),
        bench && machinesOf(bench).map((one) => paragraph(one, '.')),
      ),
    ],
  };
}

export function nightVerdict({ verdict, findings, checks, bench, cellsCompared, accepted }: Night): string {
  const regressions = findings.filter(({ level }) => level === 'regression').length;
  const opening = { passed: 'No regression', failed: countOf(regressions, 'regression'), interrupted: 'Interrupted' };
  const cells = bench && countOf(bench.cells.length, 'benchmark trial');
  const evidence = [
    `${countOf(checks.filter(({ status }) => status === 'passed').length, 'check')} passed`,
    cells &&
      (cellsCompared === 0
        ? `none of ${cells} could be compared with a like night`
        : `${cellsCompared} of ${cells} compared with earlier nights`),
  ];
  return `${opening[verdict]}: ${evidence.filter(Boolean).join('; ')}.${accepted ? ' This is the new baseline.' : ''}`;
}

/** The subject of a finding, with the problem if it is a benchmark's. */
export function placeOf({ bench }: Night, { subject, cell }: Finding): string {
  const size = cell === undefined ? undefined : bench?.cells.at(cell)?.size;
  return size ? `${subject} (${describeSize(size)})` : subject;
}

/** A finding's message, with its cause and the count of those that it stands for. */
export function findingWords({ message, cause, others = [] }: Finding): string {
  return [
    message,
    cause,
    others.length > 0 && `${countOf(others.length, 'more finding goes', 'more findings go')} with it.`,
  ]
    .filter(Boolean)
    .join(' ');
}

/** Newest first, numbered as in the trends. */
export function nightTable(nights: Trends['nights'], toNight?: Links['toNight']): Html {
  const rows = nights.map(({ id, createdAt, commit, verdict, regressions }, i) => {
    const time = createdAt.slice(0, 19).replace('T', ' ');
    const when = toNight ? html`<a href="${toNight(id)}">${time}</a>` : time;
    return [i + 1, when, commit && html`<code>${commit}</code>`, badge(NIGHT_TONES[verdict], verdict), regressions];
  });
  return table(['Night', 'Started (UTC)', 'Commit', 'Verdict', 'Regressions'], rows.toReversed());
}

function findingTable(night: Night, findings: readonly Finding[]): Html {
  return table(
    ['Change', 'Where', 'What'],
    findings.map((one) => {
      const all = singleFindings([one]).map((each) => [placeOf(night, each), each.message]);
      const what = [findingWords(one), one.others && folded('All of them', table(['Where', 'What'], all))];
      return [badge(LEVEL_TONES[one.level], one.level), placeOf(night, one), what];
    }),
  );
}

function checkTable({ checks }: Night): Html {
  const groups = new Map(checks.map((check) => [`${check.stage} ${check.implementation ?? ''}`, check]));
  return table(
    ['Stage', 'Passed', 'Failed', 'Known failures', 'Skipped'],
    [...groups].map(([name, { stage, implementation }]) => {
      const own = checks.filter((check) => check.stage === stage && check.implementation === implementation);
      const count = (...wanted: string[]): number => own.filter(({ status }) => wanted.includes(status)).length;
      return [name, count('passed'), count('failed', 'errored'), count('known'), count('skipped')];
    }),
  );
}
