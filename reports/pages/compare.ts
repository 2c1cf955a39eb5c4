import type { TimedComparison } from '../../benchmarks/scaling/result.js';
import { domainWords } from '../../harness/candidates/result.js';
import { findingLine, isFailure, type PropertyResult, type VerifyResult } from '../../properties/result.js';
import { html, type Content } from '../parts/html.js';
import { countOf, formatSeconds } from '../parts/numbers.js';
import { badge, folded, paragraph, preformatted, section, type Report, type Tone } from '../parts/page.js';
import { facts, table } from '../parts/table.js';
import { leagueSection } from './bench-league.js';
import { benchVerdict } from './bench.js';
import { sizesCovered } from './verify-ladder.js';
import { ids } from './verify.js';

/** Each mark in the table, with its tone and its meaning. */
const MARKS = {
  passed: ['good', 'it held in every case'],
  failed: ['bad', 'a result was wrong'],
  error: ['bad', 'it gave no usable answer'],
  known: ['warn', 'it fails, for a reason that is on record'],
  outside: ['neutral', 'its declared domain rules out the cases, or it declined them'],
  '–': [undefined, 'not tested, mostly for want of an operation or capability'],
} as const satisfies Record<string, readonly [Tone | undefined, string]>;
type Mark = keyof typeof MARKS;

type Column = VerifyResult & { readonly label: string };

export function compareReport(result: TimedComparison): Report {
  const columns = labeled(result.implementations);
  const troubled = columns.filter(({ properties }) => properties.some(isFailure));
  const first = columns.at(0);
  return {
    title: 'Table of implementations',
    tone: result.verdict === 'passed' ? 'good' : 'bad',
    verdict: verdict(result, columns),
    body: [
      section(
        'Implementations',
        table(['Name', 'Version', 'Verdict', 'Passed', 'Failed', 'Known', 'Time'], columns.map(summary)),
        columns.map(scope),
        html`<p class="caption">
          The domain is what an implementation says that it handles, and it is sent nothing else. The time is that of its
          whole verification, polymap’s share included, so it is no benchmark.
        </p>`,
      ),
      result.bench && leagueSection(result.bench),
      troubled.length > 0 && section('What failed', troubled.map(failures)),
      section('Properties', matrix(columns)),
      section(
        'The run',
        first &&
          facts([
            ['Seed', String(first.seed)],
            ['Runs', first.runs],
            ['Height of the ladder', first.height],
          ]),
      ),
    ],
  };
}

/** Two versions of one program have the same name. */
function labeled(runs: readonly VerifyResult[]): Column[] {
  const names = runs.map(({ implementation }) => implementation.name);
  return runs.map((run, i) => {
    const isAlone = names.indexOf(names[i]) === names.lastIndexOf(names[i]);
    return { ...run, label: isAlone ? names[i] : `${names[i]} (${i + 1})` };
  });
}

function markOf(result: PropertyResult | undefined): Mark {
  if (!result) return '–';
  if (result.status === 'skipped') return result.outsideDomain || result.declined ? 'outside' : '–';
  if (result.status === 'passed') return 'passed';
  if (result.knownFailure !== undefined) return 'known';
  return result.status === 'failed' ? 'failed' : 'error';
}

function marked({ properties }: VerifyResult, ...marks: Mark[]): PropertyResult[] {
  return properties.filter((result) => marks.includes(markOf(result)));
}

function shown(mark: Mark): Content {
  const [tone] = MARKS[mark];
  return tone ? badge(tone, mark) : mark;
}

function verdict({ verdict, interrupted, bench }: TimedComparison, columns: readonly Column[]): string {
  const passed = columns.filter((column) => column.verdict === 'passed').length;
  const opening = interrupted ? 'Interrupted' : verdict === 'passed' ? 'Passed' : 'Failed';
  const limited = columns.some(({ implementation }) => domainWords(implementation.domain).length > 0);
  const lines = columns.map((column) => {
    const [failed, known] = [marked(column, 'failed', 'error'), marked(column, 'known')];
    const counts = [
      `${countOf(marked(column, 'passed').length, 'property', 'properties')} passed`,
      failed.length > 0 && `${failed.length} failed`,
      known.length > 0 && countOf(known.length, 'known failure'),
    ];
    const why = column.diagnosis.slice(0, 1).map(findingLine).at(0) ?? failed.at(0)?.message;
    const empty = column.verdict === 'failed' && !column.interrupted && 'Nothing was shown, which is not a pass.';
    return [`${column.label}: ${counts.filter(Boolean).join(', ')}.`, why ?? empty].filter(Boolean).join(' ');
  });
  const within = limited ? ', each within its declared domain' : '';
  return [
    `${opening}: ${passed} of ${countOf(columns.length, 'implementation')} passed${within}.`,
    ...lines,
    ...(bench ? [`Benchmarks: ${benchVerdict(bench)}`] : []),
  ].join('\n');
}

function summary(column: Column): Content[] {
  const { label, implementation, verdict, interrupted, seconds } = column;
  return [
    html`<b>${label}</b>`,
    implementation.version ?? 'not stated',
    interrupted ? badge('warn', 'interrupted') : shown(verdict),
    marked(column, 'passed').length,
    marked(column, 'failed', 'error').length,
    marked(column, 'known').length,
    formatSeconds(seconds),
  ];
}

function scope(column: Column): Content {
  const domain = domainWords(column.implementation.domain).join('; ') || 'no limits';
  return paragraph(html`<b>${column.label}.</b> Domain: ${domain}. `, sizesCovered(column));
}

function failures(column: Column): Content {
  const fresh = marked(column, 'failed', 'error');
  const known = marked(column, 'known');
  const inFull = ({ id, claim, message, stderr, replayCommand }: PropertyResult): Content => [
    paragraph(ids([id]), ' ', claim, ' ', html`<b>${message}</b>`),
    stderr !== undefined && folded('The end of its stderr', preformatted(stderr)),
    replayCommand !== undefined && preformatted(replayCommand),
  ];
  return [
    html`<h3>${column.label}</h3>`,
    column.diagnosis.map((finding) => paragraph(findingLine(finding))),
    fresh.slice(0, 1).map(inFull),
    fresh.length > 1 && folded(countOf(fresh.length - 1, 'more failure'), fresh.slice(1).map(inFull)),
    [...new Set(known.map(({ knownFailure }) => knownFailure))].map((reason) => {
      const sharing = known.filter(({ knownFailure }) => knownFailure === reason);
      return paragraph(shown('known'), ' ', ids(sharing.map(({ id }) => id)), ': ', reason);
    }),
  ];
}

function matrix(columns: readonly Column[]): Content {
  const claims = new Map(columns.flatMap(({ properties }) => properties.map(({ id, claim }) => [id, claim])));
  const rows = [...claims].map(([id, claim]) => {
    const results = columns.map(({ properties }) => properties.find((result) => result.id === id));
    return { id, claim, results, isEmpty: results.every((result) => markOf(result) === '–') };
  });
  const used = new Set(rows.flatMap(({ results, isEmpty }) => (isEmpty ? [] : results.map(markOf))));
  const empty = rows.filter(({ isEmpty }) => isEmpty).map(({ id }) => id);
  return [
    html`<p class="caption">
      ${(Object.keys(MARKS) as Mark[]).map((mark) => used.has(mark) && html`${shown(mark)} ${MARKS[mark][1]}. `)}
    </p>`,
    table(
      ['Property', ...columns.map(({ label }) => label)],
      rows
        .filter(({ isEmpty }) => !isEmpty)
        .map(({ id, claim, results }) => [
          html`<code title="${claim}">${id}</code>`,
          ...results.map((result) => html`<span title="${result?.message}">${shown(markOf(result))}</span>`),
        ]),
    ),
    empty.length > 0 &&
      folded(`${countOf(empty.length, 'property', 'properties')} that none was tested on`, paragraph(ids(empty))),
  ];
}
