import { readFileSync } from 'node:fs';
import { html, Html, type Content } from './html.js';

export type Tone = 'good' | 'bad' | 'warn' | 'neutral';

/** A report opens with its verdict, then what failed, then the evidence. */
export interface Report {
  readonly title: string;
  readonly tone: Tone;
  /** One sentence. It is also what the command prints. */
  readonly verdict: string;
  readonly body: Content;
}

/** One self-contained file: no script, and nothing to fetch. */
export function page(
  { title, tone, verdict, body }: Report,
  createdAt: string,
  warnings: readonly string[] = [],
): string {
  const style = new Html(readFileSync(new URL('./style.css', import.meta.url), 'utf8'));
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <link rel="icon" href="data:," />
        <title>${title} · polymap</title>
        <style>
          ${style}
        </style>
      </head>
      <body>
        <header><b>polymap</b><time>${createdAt.slice(0, 16).replace('T', ' ')} UTC</time></header>
        <main>
          <h1>${title}</h1>
          ${callout(tone, verdict)} ${warnings.map((warning) => html`<p class="note warn">${warning}</p>`)} ${body}
        </main>
      </body>
    </html>`.markup;
}

export function callout(tone: Tone, content: Content): Html {
  return html`<p class="verdict ${tone}">${content}</p>`;
}

export function section(title: string, ...content: Content[]): Html {
  return html`<section>
    <h2>${title}</h2>
    ${content}
  </section>`;
}

export function paragraph(...content: Content[]): Html {
  return html`<p>${content}</p>`;
}

export function badge(tone: Tone, text: string): Html {
  return html`<span class="badge ${tone}">${text}</span>`;
}

/** Charts side by side, as many as fit. */
export function grid(...content: Content[]): Html {
  return html`<div class="grid">${content}</div>`;
}

export function folded(summary: string, ...content: Content[]): Html {
  return html`<details><summary>${summary}</summary>${content}</details>`;
}

export function preformatted(text: string): Html {
  return html`<pre>${text}</pre>`;
}
