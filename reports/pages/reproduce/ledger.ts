import type { Case, Check, JudgedClaim, Outcome, Verdict } from '../../../benchmarks/paper/result.js';
import { html, type Content, type Html } from '../../parts/html.js';
import { formatNumber } from '../../parts/numbers.js';
import { badge, folded, paragraph, type Tone } from '../../parts/page.js';
import { csvLink, table } from '../../parts/table.js';

export const VERDICT_WORDS: Record<Verdict, string> = {
  reproduced: 'reproduced',
  'reproduced-with-conditions': 'reproduced with conditions',
  'not-reproduced': 'not reproduced',
  undetermined: 'undetermined',
};

const TONES: Record<Verdict | Outcome, Tone> = {
  reproduced: 'good',
  'reproduced-with-conditions': 'warn',
  'not-reproduced': 'bad',
  undetermined: 'neutral',
  holds: 'good',
  fails: 'bad',
  unclear: 'neutral',
};

const CHOICE_COLUMNS = [
  ['holds', 'Holds with'],
  ['fails', 'Fails with'],
  ['unclear', 'Unclear with'],
] as const;
const MAX_NAMED = 6;

export function ledger(claims: readonly JudgedClaim[]): Html {
  const rows = claims.map(({ id, section, statement, verdict, cases, missing, note }) => [
    html`<a href="#${id}">${statement}</a>`,
    section,
    badge(TONES[verdict], VERDICT_WORDS[verdict]),
    missing ?? [conditions(cases, verdict), verdict === 'not-reproduced' && html` <i>${note}</i>`],
  ]);
  const header = ['Claim', 'Verdict', 'Other choice', 'Case', 'Check', 'Value', 'Uncertainty', 'Min', 'Max', 'Outcome'];
  const numbers = claims.flatMap(({ id, verdict, cases }) =>
    cases.flatMap(({ choice = null, label, checks }) =>
      checks.map(({ what, value, uncertainty, min = null, max = null, outcome }) => {
        return [id, verdict, choice, label, what, value, uncertainty, min, max, outcome];
      }),
    ),
  );
  return html`${table(['Claim, in our words', 'Section', 'Verdict', 'Conditions'], rows)}
    <p class="caption">Every measurement: ${csvLink('claims', header, numbers)}</p>`;
}

export function claimBlock({ id, section, statement, test, note, verdict, missing, cases }: JudgedClaim): Html {
  const [asked, others] = [cases.filter((one) => !one.choice), cases.filter((one) => one.choice)];
  return html`${[
    html`<h3 id="${id}">${statement}</h3>`,
    paragraph(badge(TONES[verdict], VERDICT_WORDS[verdict]), html` <code>${id}</code> · Section ${section}`),
    paragraph(html`<b>Test.</b> `, test, note !== undefined && html` <i>${note}</i>`),
    missing !== undefined && html`<p class="note neutral">${missing}</p>`,
    asked.length > 0 && checkTable(asked),
    others.length > 0 && [
      paragraph(),
      choiceTable(others),
      folded('The measurements under other choices', checkTable(others)),
    ],
  ]}`;
}

/** The cases that fail or are unclear as run, and the other choices that turn a case around. */
function conditions(cases: readonly Case[], verdict: Verdict): string {
  const asRun = cases.filter((one) => !one.choice);
  const labels = (outcome: Outcome): string[] => asRun.filter((one) => one.outcome === outcome).map((one) => one.label);
  const turning = (outcome: Outcome): string[] =>
    cases.flatMap((one) => (one.outcome === outcome && !labels(outcome).includes(one.label) && one.choice) || []);
  const lists = {
    Fails: labels('fails'),
    Unclear: labels('unclear'),
    'Worse with': turning('fails'),
    'Better with': turning('holds'),
    'Unclear with': verdict === 'reproduced' ? turning('unclear') : [],
  };
  return Object.entries(lists)
    .map(([name, list]) => [name, [...new Set(list)]] as const)
    .filter(([, list]) => list.length > 0)
    .map(([name, list]) => `${name}: ${list.length > MAX_NAMED ? `${list.length} of those tried` : list.join('; ')}.`)
    .join(' ');
}

function checkTable(cases: readonly Case[]): Html {
  return table(
    ['Case', 'Check', 'Measured', 'Criterion', 'Outcome'],
    cases.flatMap(({ choice, label, checks }) =>
      checks.map((check, i) => [
        i === 0 && (choice ? `${choice}: ${label}` : label),
        check.what,
        measured(check),
        criterion(check),
        outcomeBadge(check),
      ]),
    ),
  );
}

/** For each case, the other choices under which it holds, fails or is unclear. */
function choiceTable(cases: readonly Case[]): Html {
  const columns = CHOICE_COLUMNS.filter(([outcome]) => cases.some((one) => one.outcome === outcome));
  const rows = [...new Set(cases.map(({ label }) => label))].map((label) => [
    label,
    ...columns.map(([outcome]) =>
      cases
        .filter((one) => one.label === label && one.outcome === outcome)
        .map(({ choice }) => choice)
        .join(' · '),
    ),
  ]);
  return table(['Other choices', ...columns.map(([, title]) => title)], rows);
}

function outcomeBadge({ outcome }: { outcome: Outcome }): Html {
  return badge(TONES[outcome], outcome);
}

/** To the second digit of the uncertainty, or to four digits if there is none. */
function measured({ value, uncertainty }: Check): Content {
  if (value === null || !uncertainty) return formatNumber(value, 4);
  const decimals = Math.min(6, Math.max(0, 1 - Math.floor(Math.log10(uncertainty))));
  return `${value.toFixed(decimals)}\u00a0±\u00a0${uncertainty.toFixed(decimals)}`;
}

function criterion({ min, max }: Check): string {
  const [low, high] = [min, max].map((bound) => formatNumber(bound, 5));
  if (min === undefined) return `at most ${high}`;
  if (max === undefined) return `at least ${low}`;
  return min === max ? `equal to ${low}` : `${low} to ${high}`;
}
