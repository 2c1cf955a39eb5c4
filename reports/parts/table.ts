import { toCsv } from '../../harness/formats/csv.js';
import { dataUri, html, type Content, type Html } from './html.js';
import { formatNumber } from './numbers.js';

/** Numbers are rounded for reading, and their columns aligned. */
export function table(header: readonly string[], rows: readonly (readonly Content[])[]): Html {
  const kinds = header.map((_, i) => (rows.some((row) => typeof row[i] === 'number') ? 'number' : 'text'));
  const cell = (value: Content, i: number): Html =>
    html`<td class="${kinds[i]}">${typeof value === 'number' || value === null ? formatNumber(value) : value}</td>`;
  return html`<div class="scroll">
    <table>
      <thead>
        <tr>
          ${header.map((name, i) => html`<th class="${kinds[i]}">${name}</th>`)}
        </tr>
      </thead>
      <tbody>
        ${rows.map((row) => html`<tr>${row.map(cell)}</tr>`)}
      </tbody>
    </table>
  </div>`;
}

/** Names with their values. An entry without a value is left out. */
export function facts(entries: readonly (readonly [name: string, value: Content])[]): Html {
  const given = entries.filter(([, value]) => value !== undefined && value !== false);
  return html`<dl>
    ${given.map(
      ([name, value]) =>
        html`<div><dt>${name}</dt><dd>${typeof value === 'number' ? formatNumber(value) : value}</dd></div>`,
    )}
  </dl>`;
}

/** A link that saves the rows as CSV, with every digit. */
export function csvLink(title: string, header: string[], rows: (string | number | null)[][]): Html {
  const name = title.toLowerCase().replace(/[^a-z0-9]+/g, '-');
  return html`<a download="${name}.csv" href="${dataUri('text/csv', toCsv(header, rows))}">Download CSV</a>`;
}
