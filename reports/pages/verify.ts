import { isFailure, type PropertyResult, type VerifyResult } from '../../properties/result.js';
import { html, type Content, type Html } from '../parts/html.js';
import { countOf, formatNumber, formatSeconds } from '../parts/numbers.js';
import { badge, folded, paragraph, preformatted, section, type Report, type Tone } from '../parts/page.js';
import { facts, table } from '../parts/table.js';

const TONES: Record<PropertyResult['status'], Tone> = {
  passed: 'good',
  failed: 'bad',
  errored: 'bad',
  skipped: 'neutral',
};

export function verifyReport(result: VerifyResult): Report {
  const { implementation, properties, diagnosis } = result;
  const failures = properties.filter(isFailure);
  const skipped = properties.filter(({ status }) => status === 'skipped');
  const reasons = [...new Set(skipped.map(({ message }) => message))];
  return {
    title: `Verification of ${implementation.name}`,
    tone: result.verdict === 'passed' ? 'good' : 'bad',
    verdict: verdict(result),
    body: [
      failures.some(({ knownFailure }) => knownFailure === undefined) &&
        section(
          'Diagnosis',
          diagnosis.map(({ message, explains }) =>
            paragraph(html`<b>${message}</b>`, ` This was confirmed by applying it, and explains `, ids(explains), '.'),
          ),
          diagnosis.length === 0 &&
            paragraph('None of the usual slips explains the failures. Start with the first one.'),
        ),
      failures.length > 0 && section('What failed', failures.map(failure)),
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
          table(
            ['Property', 'Status', 'Cases', 'Ratio', 'Claim'],
            properties
              .filter(({ status }) => status !== 'skipped')
              .map((p) => [html`<code>${p.id}</code>`, status(p), p.cases, ratio(p), `${p.claim} (${p.source})`]),
          ),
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

/** Names in code type, with commas between. */
export function ids(names: readonly string[]): Content {
  return names.length === 0 ? 'none' : names.map((name, i) => html`${i > 0 && ', '}<code>${name}</code>`);
}

function verdict({ verdict, properties, interrupted, diagnosis }: VerifyResult): string {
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
    ...diagnosis.map(({ message }) => `Cause: ${message}`),
  ].join(' ');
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
