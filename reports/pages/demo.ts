import type { DemoResult } from '../../benchmarks/demo/result.js';
import { html } from '../parts/html.js';
import { callout, type Report } from '../parts/page.js';
import { benchReport } from './bench.js';
import { solveReport } from './solve.js';
import { verifyReport } from './verify.js';

export function demoReport({ verdict, verify, solve, bench }: DemoResult): Report {
  const parts = [verifyReport(verify), solve && solveReport(solve), bench && benchReport(bench)].filter(
    (part) => part !== undefined,
  );
  return {
    title: 'A tour of polymap',
    tone: verdict === 'passed' ? 'good' : 'bad',
    verdict:
      verdict === 'passed'
        ? 'The reference engine passes its properties, the demo sky is reconstructed, and the solvers are timed.'
        : 'Not everything held. The parts below say what did not.',
    body: [
      html`<ol>${parts.map((part, i) => html`<li><a href="#part-${i + 1}">${part.title}</a>. ${part.verdict}</li>`)}</ol>`,
      parts.map(
        (part, i) =>
          html`<article id="part-${i + 1}"><h1>${i + 1}. ${part.title}</h1>${callout(part.tone, part.verdict)}${part.body}</article>`,
      ),
    ],
  };
}
