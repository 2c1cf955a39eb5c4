import type { DemoResult } from '../../benchmarks/demo/result.js';
import { html } from '../parts/html.js';
import { badge, callout, type Report } from '../parts/page.js';
import { benchReport } from './bench.js';
import { solveReport } from './solve.js';
import { verifyReport } from './verify.js';

export function demoReport({ verdict, verify, solve, bench }: DemoResult): Report {
  const parts = [solve && solveReport(solve), verifyReport(verify), bench && benchReport(bench)].filter(
    (part) => part !== undefined,
  );
  return {
    title: 'A tour of polymap',
    tone: verdict === 'passed' ? 'good' : 'bad',
    verdict:
      verdict === 'passed'
        ? 'The demo sky is reconstructed, the reference engine passes its properties, and the solvers are timed.\n' +
          'Next, test your own map-maker: polymap init python writes a starter for it.'
        : 'Not everything held. The parts below say what did not.',
    body: [
      html`<ol>${parts.map((part, i) => html`<li><a href="#part-${i + 1}">${part.title}</a> ${badge(part.tone, part.tone === 'good' ? 'held' : 'see below')}</li>`)}</ol>`,
      parts.map(
        (part, i) =>
          html`<article id="part-${i + 1}"><h1>${i + 1}. ${part.title}</h1>${callout(part.tone, part.verdict)}${part.body}</article>`,
      ),
    ],
  };
}
