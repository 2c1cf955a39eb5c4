import { domainLines } from '../../harness/candidates/result.js';
import {
  findingLine,
  isFailure,
  type Finding,
  type PropertyResult,
  type VerifyResult,
} from '../../properties/result.js';
import { html, type Content, type Html } from '../parts/html.js';
import { countOf, formatNumber, formatSeconds } from '../parts/numbers.js';
import { badge, folded, paragraph, preformatted, section, type Report, type Tone } from '../parts/page.js';
import { facts, table } from '../parts/table.js';
import { namedProperties } from './example.js';
import { ladderSection, sizesCovered } from './verify-ladder.js';

const TONES: Record<PropertyResult['status'], Tone> = {
  passed: 'good',
  failed: 'bad',
  errored: 'bad',
  skipped: 'neutral',
};

export function verifyReport(result: VerifyResult): Report {
  const { implementation, properties, diagnosis } = result;
  const ungrouped = properties
    .filter(isFailure)
    .filter(({ id }) => !diagnosis.some(({ explains }) => explains.includes(id)));
  const skipped = properties.filter(({ status }) => status === 'skipped');
  const reasons = [...new Set(skipped.map(({ message }) => message))];
  return {
    title: `Verification of ${implementation.name}`,
    tone: result.verdict === 'passed' ? 'good' : 'bad',
    verdict: verdict(result),
    body: [
      result.verdict === 'passed' &&
        !result.example &&
        paragraph(
          html`Next: <code>polymap check</code> judges the maps of a real run`,
          result.height !== 'paper' && html`, and <code>--height paper</code> climbs to larger sizes`,
          '.',
        ),
      diagnosis.length > 0 &&
        section(
          'Diagnosis',
          groupsOf(diagnosis).map((findings) => group(findings, properties)),
        ),
      ungrouped.length > 0 &&
        section(diagnosis.length > 0 ? 'What else failed' : 'What failed', ungrouped.map(failure)),
      result.example && namedProperties(result.example, properties),
      ladderSection(result),
      skipped.length > 0 &&
        section(
          'Not tested',
          table(
            ['Why', 'Properties'],
            reasons.map((reason) => [
              reason,
              ids(skipped.filter(({ message }) => message === reason).map(({ id }) => id)),
            ]),
          ),
        ),
      skipped.length < properties.length &&
        section(
          'Properties',
          paragraph(
            'The ratio is the largest error, over what precision, conditioning and the stopping rule allow. ',
            'Above 1 a property fails.',
          ),
          byGroup(properties.filter(({ status }) => status !== 'skipped')),
        ),
      section(
        'The run',
        facts([
          ['Precision', implementation.precision],
          ['Minimum norm', implementation.minimumNorm ? 'declared' : 'not declared'],
          ['Seed', String(result.seed)],
          ['Runs', result.runs],
          ['Time', formatSeconds(result.seconds)],
        ]),
        paragraph(
          'Operations: ',
          ids(implementation.operations),
          '. Capabilities: ',
          ids(implementation.capabilities),
          '.',
        ),
      ),
    ],
  };
}

/** A folded table for each group of ids, such as `solve`. */
function byGroup(properties: readonly PropertyResult[]): Content {
  const groupOf = ({ id }: PropertyResult): string => id.split('.')[0];
  return [...new Set(properties.map(groupOf))].map((name) => {
    const members = properties.filter((result) => groupOf(result) === name);
    const failed = members.filter(isFailure).length;
    return folded(
      `${name}: ${members.length - failed} passed${failed > 0 ? `, ${failed} failed` : ''}`,
      table(
        ['Property', 'Status', 'Cases', 'Ratio', 'Claim'],
        members.map((p) => [html`<code>${p.id}</code>`, status(p), p.cases, ratio(p), `${p.claim} (${p.source})`]),
      ),
    );
  });
}

/** Names in code type, with commas between. */
export function ids(names: readonly string[]): Content {
  return names.length === 0 ? 'none' : names.map((name, i) => html`${i > 0 && ', '}<code>${name}</code>`);
}

/** Two slips that are undone together explain the same failures. */
function groupsOf(diagnosis: readonly Finding[]): Finding[][] {
  const keyOf = ({ kind, explains }: Finding): string => [kind, ...explains].join();
  return [...new Set(diagnosis.map(keyOf))].map((key) => diagnosis.filter((finding) => keyOf(finding) === key));
}

/** A cause or a lead, its first failure in full, and the others folded away. */
function group(findings: readonly Finding[], properties: readonly PropertyResult[]): Content {
  const [{ kind, explains }] = findings;
  const failures = explains.flatMap((id) => properties.filter((result) => result.id === id));
  const more = countOf(failures.length - 1, 'more failure');
  const undone = findings.length > 1 ? 'both' : 'it';
  return [
    findings.map((finding) => {
      const [first, ...rest] = partsOf(finding);
      return [
        paragraph(badge(kind ? 'warn' : 'bad', kind ?? 'cause'), ' ', html`<b>${first}</b>`),
        rest.length > 0 && html`<ul>${rest.map((sentence) => html`<li>${sentence}</li>`)}</ul>`,
      ];
    }),
    html`<p class="caption">
      ${
        kind
          ? 'A lead is measured, but is not a confirmed cause.'
          : `Confirmed: with ${undone} undone, ${countOf(failures.length, 'failing property passes', 'failing properties pass')}.`
      }
    </p>`,
    failures.slice(0, 1).map(failure),
    failures.length > 1 &&
      folded(`${more} ${kind ? 'of the same operations' : 'with this cause'}`, failures.slice(1).map(failure)),
  ];
}

/** A measured lead is a series of sentences, of which the first says where the fault shows. */
function partsOf({ id, message }: Finding): string[] {
  return id.startsWith('lead:') ? message.split(/(?<=\.) (?=\w)/) : [message];
}

function nextStep({ verdict, interrupted, diagnosis, properties }: VerifyResult): string | false {
  if (verdict === 'passed' || interrupted) return false;
  const first = properties.find((result) => isFailure(result) && result.knownFailure === undefined);
  if (!first) return 'Next: see why each property was skipped, and add an operation or widen --only.';
  const mend = diagnosis.some(({ kind }) => !kind) ? 'mend that' : 'find the fault';
  return `Next: ${mend}, and run ${first.replayFile ? `its case again with --replay ${first.replayFile}` : `again with --only ${first.id}`}`;
}

/** The verdict spells out this many leads. */
const LEADS_IN_VERDICT = 2;

function verdict(result: VerifyResult): string {
  const { verdict, properties, interrupted, diagnosis, implementation } = result;
  const leads = diagnosis.filter(({ kind }) => kind === 'lead');
  const count = (wanted: (result: PropertyResult) => boolean): number => properties.filter(wanted).length;
  const known = count((p) => isFailure(p) && p.knownFailure !== undefined);
  const [passed, skipped] = ['passed', 'skipped'].map((wanted) => count(({ status }) => status === wanted));
  const failed = count(isFailure) - known;
  const counts = [
    `${countOf(passed, 'property', 'properties')} passed`,
    failed > 0 && `${failed} failed`,
    known > 0 && countOf(known, 'known failure'),
    skipped > 0 && `${skipped} skipped`,
  ];
  const opening = interrupted
    ? 'Interrupted'
    : verdict === 'passed'
      ? 'Passed'
      : failed > 0
        ? 'Failed'
        : 'Nothing was shown, which is not a pass';
  return [
    `${opening}: ${counts.filter(Boolean).join(', ')}.`,
    ...diagnosis
      .filter((finding) => leads.indexOf(finding) < LEADS_IN_VERDICT)
      .map((finding) => findingLine({ ...finding, message: partsOf(finding)[0] })),
    leads.length > LEADS_IN_VERDICT && `The report has ${countOf(leads.length - LEADS_IN_VERDICT, 'more lead')}.`,
    sizesCovered(result),
    ...domainLines(implementation.domain, properties),
    nextStep(result),
  ]
    .filter(Boolean)
    .join('\n');
}

function status({ status, knownFailure }: PropertyResult): Html {
  if (knownFailure === undefined) return badge(TONES[status], status);
  return badge('warn', status === 'passed' ? 'passes now' : 'known failure');
}

function ratio({ ratio }: PropertyResult): Content {
  return ratio === Number.MAX_VALUE ? '∞' : (ratio ?? null);
}

function failure(result: PropertyResult): Content {
  const { id, claim, source, message, knownFailure, counterexample, replayCommand, stderr } = result;
  return [
    html`<h3><code>${id}</code> ${status(result)}</h3>`,
    html`<p class="caption">${claim} (${source})</p>`,
    paragraph(
      message,
      result.ratio !== undefined && result.ratio < 1e300 && ` Ratio: ${formatNumber(result.ratio, 2)}.`,
    ),
    knownFailure !== undefined && paragraph(`Known: ${knownFailure}`),
    stderr !== undefined && folded('The end of its stderr', preformatted(stderr)),
    counterexample !== undefined && folded('The smallest failing case', preformatted(JSON.stringify(counterexample))),
    replayCommand !== undefined && preformatted(replayCommand),
  ];
}
