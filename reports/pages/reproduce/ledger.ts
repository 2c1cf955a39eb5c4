import type { Case, Check, DefaultVerdict, JudgedClaim, Outcome } from '../../../benchmarks/paper/result.js';
import { html, type Content, type Html } from '../../parts/html.js';
import { formatNumber } from '../../parts/numbers.js';
import { badge, folded, paragraph, type Tone } from '../../parts/page.js';
import { csvLink, table } from '../../parts/table.js';

export const VERDICT_WORDS: Record<DefaultVerdict, string> = {
  reproduced: 'reproduced',
  'partly-reproduced': 'partly reproduced',
  'not-reproduced': 'not reproduced',
  undetermined: 'undetermined',
};

const TONES: Record<DefaultVerdict | Outcome, Tone> = {
  reproduced: 'good',
  'partly-reproduced': 'warn',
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
/** The most cases or choices that a row of the ledger names. */
const MAX_NAMED = 2;

export function ledger(claims: readonly JudgedClaim[]): Html {
  const rows = claims.map((claim) => [
    [html`<a href="#${claim.id}">${claim.title}</a>`, figureLinks(claim)],
    [verdictBadge(claim), ' ', exceptions(claim)],
    robustness(claim, MAX_NAMED),
  ]);
  const header = ['Claim', 'Verdict', 'Other choice', 'Case', 'Check', 'Value', 'Uncertainty', 'Min', 'Max', 'Outcome'];
  const numbers = claims.flatMap(({ id, verdict, cases, ...reading }) =>
    cases.flatMap(({ choice = null, label, checks }) =>
      checks.map(({ what, value, uncertainty, min = null, max = null, outcome }) => [
        ...[id, verdict, choice, label, what, value, uncertainty, min, max, outcome],
        ...[reading.defaultVerdict, reading.robustness],
      ]),
    ),
  );
  return html`${table(['Claim', 'Default reading', 'Other choices'], rows)}
    <p class="caption">
      The default reading is our own set of <a href="#choices">choices for what the paper leaves open</a>. A case is one pattern, scan or reading of a claim. Every measurement:
      ${csvLink('claims', [...header, 'Default verdict', 'Robustness'], numbers)}
    </p>`;
}

export function claimBlock(claim: JudgedClaim): Html {
  const { id, section, statement, test, note, missing, cases } = claim;
  const [asked, others] = [cases.filter((one) => !one.choice), cases.filter((one) => one.choice)];
  return html`${[
    html`<h3 id="${id}">${statement}</h3>`,
    paragraph(verdictBadge(claim), html` <code>${id}</code> · Section ${section}`, figureLinks(claim)),
    paragraph(html`<b>Test.</b> `, test, note !== undefined && html` <i>${note}</i>`),
    missing !== undefined && html`<p class="note neutral">${missing}</p>`,
    asked.length > 0 && checkTable(asked),
    others.length > 0 && [
      paragraph(html`<b>Other choices.</b> `, robustness(claim, Infinity)),
      choiceTable(others),
      folded('The measurements under other choices', checkTable(others)),
    ],
  ]}`;
}

function verdictBadge({ defaultVerdict }: JudgedClaim): Html {
  return badge(TONES[defaultVerdict], VERDICT_WORDS[defaultVerdict]);
}

function figureLinks({ figures = [] }: JudgedClaim): Content {
  return figures.map((n, i) => html`${i === 0 ? ' · Fig.\u00a0' : ', '}<a href="#figure-${n}">${n}</a>`);
}

/** The cases that keep a claim from being reproduced, unless all of them do. */
function exceptions({ cases, missing }: JudgedClaim): string {
  if (missing !== undefined) return 'Not measured.';
  const own = cases.filter((one) => !one.choice);
  const labels = (outcome: Outcome): string[] => own.filter((one) => one.outcome === outcome).map((one) => one.label);
  const failing = labels('fails');
  if (failing.length === own.length) return '';
  return failing.length > 0
    ? listed('Fails for', failing, MAX_NAMED)
    : listed('Too close to call for', labels('unclear'), MAX_NAMED);
}

function robustness({ robustness: kind, failsWith, holdsWith, missing }: JudgedClaim, most: number): string {
  if (missing !== undefined) return '';
  if (kind !== 'sensitive') return kind === 'robust' ? 'No change.' : 'None tried.';
  return `${listed('A case fails with', failsWith, most)} ${listed('A failing case holds with', holdsWith, most)}`;
}

function listed(lead: string, names: readonly string[], most: number): string {
  const rest = names.length > most ? `; and ${names.length - most} more` : '';
  return names.length > 0 ? `${lead}: ${names.slice(0, most).join('; ')}${rest}.` : '';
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
