import type { MutantsResult } from '../../properties/result.js';
import { html, type Html } from '../parts/html.js';
import { formatSeconds } from '../parts/numbers.js';
import { badge, paragraph, section, type Report } from '../parts/page.js';
import { facts, table } from '../parts/table.js';
import { ids } from './verify.js';

export function mutantsReport(result: MutantsResult): Report {
  const { mutants, variants, properties, matrix } = result;
  const survivors = mutants.filter(({ caughtBy }) => caughtBy.length === 0);
  const rejected = variants.filter(({ rejectedBy }) => rejectedBy.length > 0);
  const idle = properties.filter(({ catches }) => catches === 0);
  const problems = [
    ['Mutants that survived: ', survivors],
    ['Right variants that were rejected: ', rejected],
    ['Properties that caught nothing: ', idle],
  ] as const;
  return {
    title: 'What the properties catch',
    tone: result.verdict === 'passed' ? 'good' : 'bad',
    verdict:
      `${result.interrupted ? 'Interrupted. ' : ''}Caught ${mutants.length - survivors.length} of ${mutants.length} ` +
      `mutants, and passed ${variants.length - rejected.length} of ${variants.length} right variants.` +
      (matrix ? ` ${properties.length - idle.length} of ${properties.length} properties caught a mutant.` : ''),
    body: [
      problems.map(([label, list]) => list.length > 0 && paragraph(label, ids(list.map(({ id }) => id)))),
      section(
        'Wrong implementations',
        table(
          ['Mutant', 'Fault', matrix ? 'Properties that catch it' : 'First caught by'],
          mutants.map(({ id, fault, caughtBy }) => [
            ids([id]),
            fault,
            caughtBy.length === 0 ? badge('bad', 'survived') : matrix ? caughtBy.length : ids(caughtBy),
          ]),
        ),
      ),
      section(
        'Different but right',
        table(
          ['Variant', 'Difference', 'Verdict'],
          variants.map(({ id, difference, rejectedBy }) => [
            ids([id]),
            difference,
            rejectedBy.length === 0 ? badge('good', 'passed') : [badge('bad', 'rejected'), ' by ', ids(rejectedBy)],
          ]),
        ),
      ),
      matrix && section('Every property against every mutant', catchMatrix(result)),
      section(
        'The run',
        facts([
          ['Seed', String(result.seed)],
          ['Runs', result.runs],
          ['Time', formatSeconds(result.seconds)],
        ]),
      ),
    ],
  };
}

function catchMatrix({ mutants, properties }: MutantsResult): Html {
  const rows = mutants.map(
    ({ id, caughtBy }) =>
      html`<tr><th>${id}</th>${properties.map((p) => (caughtBy.includes(p.id) ? html`<td class="hit" title="${p.id}">•</td>` : html`<td></td>`))}</tr>`,
  );
  return html`<div class="scroll"><table class="matrix">
    <thead><tr><th></th>${properties.map(({ id, catches }) => html`<th><span>${id} (${catches})</span></th>`)}</tr></thead>
    <tbody>${rows}</tbody>
  </table></div>`;
}
