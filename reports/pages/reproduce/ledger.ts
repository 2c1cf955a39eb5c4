import {
  SMOOTH_MODELS,
  worsened,
  type Case,
  type Check,
  type DefaultVerdict,
  type JudgedClaim,
  type Outcome,
  type SmoothSky,
  type Survival,
} from '../../../benchmarks/paper/result.js';
import { html, type Content, type Html } from '../../parts/html.js';
import { formatNumber } from '../../parts/numbers.js';
import { badge, folded, paragraph, section, type Tone } from '../../parts/page.js';
import { csvLink, table } from '../../parts/table.js';

export const VERDICT_WORDS: Record<DefaultVerdict, string> = {
  reproduced: 'reproduced',
  'partly-reproduced': 'partly reproduced',
  'not-reproduced': 'not reproduced',
  undetermined: 'undetermined',
};

const TONES: Record<DefaultVerdict | Outcome | Survival, Tone> = {
  reproduced: 'good',
  'partly-reproduced': 'warn',
  'not-reproduced': 'bad',
  undetermined: 'neutral',
  holds: 'good',
  fails: 'bad',
  unclear: 'neutral',
  survives: 'good',
  moot: 'neutral',
};

const SMOOTH_TITLES = { pixels: 'The solver’s own pixels', nearest: 'The paper’s pointing', remedy: 'bilinear-gray' };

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
  const numbers = claims.flatMap(({ id, verdict, cases, smoothSky, ...reading }) =>
    [...cases, ...(smoothSky ? smoothCases(smoothSky) : [])].flatMap(({ choice = null, label, checks }) =>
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

/** Nothing, until the smooth sky's parts are done. */
export function smoothLedger(claims: readonly JudgedClaim[]): Content {
  const rows = claims.flatMap(({ id, title, smoothSky }) => {
    if (!smoothSky) return [];
    const cells = SMOOTH_MODELS.map((model) => {
      const { survival, cases } = smoothSky[model];
      const named = survival === 'fails' || survival === 'unclear' ? worsened(smoothSky.pixels, cases, survival) : [];
      return [badge(TONES[survival], survival === 'moot' ? 'never held' : survival), ' ', named.join('; ')];
    });
    const before = [
      listed('Fails for', labelsOf(smoothSky.pixels, 'fails'), Infinity),
      listed('Too close to call for', labelsOf(smoothSky.pixels, 'unclear'), Infinity),
    ];
    return [[html`<a href="#${id}">${title}</a>`, before.join(' ').trim() || 'Holds.', ...cells]];
  });
  return (
    rows.length > 0 &&
    section(
      'On a smooth sky',
      paragraph(
        'The paper simulates with the pixels that it solves for. A real sky varies within them, and that leaks into the ',
        html`colors (<a href="#figure-13">Figure 13</a>). Here one sky, smoothed over two pixels, is observed in the solver’s own pixels, `,
        'and then in finer ones: with the paper’s pointing, and with the gray map interpolated. A claim survives if no ',
        'case gets worse, and is unclear if one that held is now too close to call. The 1-D pattern has Table I’s bins; the others are small simulations, ',
        'which are a harder test. Claims on noise alone can change only with the pointing. The verdicts above do not count these.',
      ),
      table(['Claim', ...Object.values(SMOOTH_TITLES)], rows),
    )
  );
}

function labelsOf(cases: readonly Case[], outcome: Outcome): string[] {
  return cases.filter((one) => one.outcome === outcome).map((one) => one.label);
}

function smoothCases({ pixels, nearest, remedy }: SmoothSky): Case[] {
  return [pixels, nearest.cases, remedy.cases].flatMap((cases, i) =>
    cases.map((one) => ({ ...one, choice: `Smooth sky, ${Object.values(SMOOTH_TITLES)[i].replace('The', 'the')}` })),
  );
}

export function claimBlock(claim: JudgedClaim): Html {
  const { id, statement, test, note, missing, cases, smoothSky } = claim;
  const [asked, others] = [cases.filter((one) => !one.choice), cases.filter((one) => one.choice)];
  return html`${[
    html`<h3 id="${id}">${statement}</h3>`,
    paragraph(verdictBadge(claim), html` <code>${id}</code> · Section ${claim.section}`, figureLinks(claim)),
    paragraph(html`<b>Test.</b> `, test, note !== undefined && html` <i>${note}</i>`),
    missing !== undefined && html`<p class="note neutral">${missing}</p>`,
    asked.length > 0 && checkTable(asked),
    others.length > 0 && [
      paragraph(html`<b>Other choices.</b> `, robustness(claim, Infinity)),
      choiceTable(others),
      folded('The measurements under other choices', checkTable(others)),
    ],
    smoothSky && folded('The measurements on a smooth sky', checkTable(smoothCases(smoothSky))),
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
  const failing = labelsOf(own, 'fails');
  if (failing.length === own.length) return '';
  return failing.length > 0
    ? listed('Fails for', failing, MAX_NAMED)
    : listed('Too close to call for', labelsOf(own, 'unclear'), MAX_NAMED);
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
