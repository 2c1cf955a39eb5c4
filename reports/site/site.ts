// The static site of a history. Each file is replaced whole, and a page is written after those that it links to.
import { join } from 'node:path';
import type { Night, NightlyResult } from '../../benchmarks/nightly/result.js';
import { nightRows } from '../../benchmarks/nightly/result.js';
import { writeFileAtomically } from '../../harness/formats/files.js';
import { nightlyReport, nightTable } from '../pages/nightly.js';
import { html, type Html } from '../parts/html.js';
import { countOf } from '../parts/numbers.js';
import { page, paragraph, type Report } from '../parts/page.js';
import { renderResult, type Result } from '../render.js';
import { nightJunit, nightMarkdown } from './summary.js';

type Link = [href: string, text: string];

/** The files whose names do not depend on the night. */
export const SITE_FILES = [
  ...['summary.md', 'junit.xml', 'nights/index.html'],
  ...['compare', 'verify-1', 'verify-mutants', 'bench', 'reproduce'].map((name) => `tonight/${name}.html`),
];

/** `results` are those of tonight's stages. Only tonight's are drawn in full, which keeps the site small. */
export function writeSite(
  out: string,
  tonight: NightlyResult,
  nights: readonly Night[],
  results: readonly Result[],
): void {
  const write = (path: string, report: Report, { createdAt, warnings }: Night): void =>
    writeFileAtomically(join(out, path), page(report, createdAt, warnings));
  writeFileAtomically(join(out, 'summary.md'), nightMarkdown(tonight));
  writeFileAtomically(join(out, 'junit.xml'), nightJunit(tonight));

  const reports = results.map((result, i): Link => {
    const path = `tonight/${result.command === 'verify' ? `verify-${i + 1}` : result.command}.html`;
    writeFileAtomically(join(out, path), renderResult(result).html);
    return [path, titleOf(result)];
  });
  const back: Link[] = [
    ['../index.html', 'Latest night'],
    ['index.html', 'All nights'],
  ];
  for (const night of nights) write(`nights/${night.id}.html`, nightlyReport(night, { top: navigation(back) }), night);
  const list = [navigation(back.slice(0, 1)), nightTable(nightRows(nights), (id) => `${id}.html`)];
  const verdict = `The history holds ${countOf(nights.length, 'night')}.`;
  write('nights/index.html', { title: 'All nights', tone: 'neutral', verdict, body: list }, tonight);

  const top = navigation([...reports, ['nights/index.html', 'All nights']]);
  write('index.html', nightlyReport(tonight, { top, toNight: (id) => `nights/${id}.html` }), tonight);
}

function navigation(links: readonly Link[]): Html {
  return paragraph(links.map(([href, text], i) => html`${i > 0 && ' · '}<a href="${href}">${text}</a>`));
}

function titleOf(result: Result): string {
  if (result.command === 'verify') return `Verification of ${result.implementation.name}`;
  if (result.command === 'compare') return 'Table of implementations';
  if (result.command === 'verify-mutants') return 'Mutants';
  return result.command === 'bench' ? 'Benchmarks' : 'Reproduction';
}
