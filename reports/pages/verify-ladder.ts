// The sizes that a run of `verify` covered.
import {
  coveredSize,
  isFailure,
  onsetInWords,
  sizeInWords,
  type Climb,
  type VerifyResult,
} from '../../properties/result.js';
import { html, type Content } from '../parts/html.js';
import { badge, paragraph, section } from '../parts/page.js';
import { table } from '../parts/table.js';

/** The verdict names these axes, and any other that stopped short. The report has them all. */
const HEADLINE = ['samples', 'nside', 'bins', 'peaks', 'detectors', 'lmax', 'iterations'].map((id) => `ladder.${id}`);

export function sizesCovered({ properties, height }: VerifyResult): string {
  if (height === undefined) return '';
  const climbs = properties.flatMap(({ id, climb }) => (climb ? [{ id, climb, size: coveredSize(climb) }] : []));
  if (climbs.length === 0) return 'Only small cases were tried.';
  const inWords = (some: typeof climbs): string =>
    some
      .map(({ id, climb, size }) => (size === undefined ? `${id} at its first rung` : sizeInWords(climb.label, size)))
      .join('; ');
  const headline = climbs.filter(({ id }) => HEADLINE.includes(id));
  const covered = (headline.length > 0 ? headline : climbs).filter(({ size }) => size !== undefined);
  const short = climbs
    .filter(({ climb }) => climb.unfinished)
    .map((one) => (grounded(one.climb).length > 0 ? { ...one, size: undefined } : one));
  const exceptions = [...new Set(covered.flatMap(({ climb }) => grounded(climb)))];
  return [
    covered.length > 0 && `Right up to: ${inWords(covered)}.`,
    exceptions.length > 0 && `That leaves out ${new Intl.ListFormat('en').format(exceptions)}, on one axis or more.`,
    short.length > 0 && `For lack of time or memory, which is no failure, the ladder stopped at: ${inWords(short)}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

/** The operations that passed no rung. */
function grounded({ reached }: Climb): string[] {
  return Object.entries(reached).flatMap(([name, size]) => (size === 0 ? [name] : []));
}

export function ladderSection({ properties, height }: VerifyResult): Content {
  const rows = properties.flatMap((result) => {
    const { id, climb } = result;
    if (!climb) return [];
    const size = coveredSize(climb);
    const higher = Object.entries(climb.reached).filter(([, reached]) => reached > (size ?? 0));
    const notes = [
      isFailure(result) && onsetInWords(climb),
      ...climb.stops,
      !isFailure(result) &&
        higher.map(([name, reached]) => `${name} reached ${reached.toLocaleString('en-US')}.`).join(' '),
    ];
    const status = isFailure(result) ? badge('bad', 'failed') : climb.unfinished && badge('warn', 'stopped');
    const reached = size === undefined ? '–' : sizeInWords(climb.label, size);
    return [[html`<code>${id}</code>`, reached, [status, ' ', notes.filter(Boolean).join(' ') || 'The top rung.']]];
  });
  return (
    rows.length > 0 &&
    section(
      'Sizes covered',
      paragraph(
        'After the small cases, the ladder makes one thing large at a time, and then every two of them together. Nothing is shown of sizes past these. ',
        html`This run had <code>--height ${height}</code>.`,
      ),
      table(['Axis', 'Right up to', 'Where it ended'], rows),
    )
  );
}
