// Every kind of report, opened from disk in Chromium with the network off. POLYMAP_CHROMIUM names the browser.
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { History } from '../benchmarks/nightly/history.js';
import { ROOT, scratch } from '../fixtures/environment.testkit.js';
import { readJson } from '../harness/formats/json.js';
import { openChromium } from '../scripts/chromium.js';
import { readResult, renderResult, RESULT_KINDS } from './render.js';
import { writeSite } from './site/site.js';

const SAMPLES = join(ROOT, 'fixtures/formats');
const PHONE = { width: 360, height: 740 };

const results = readdirSync(SAMPLES, { recursive: true })
  .map((name) => join(SAMPLES, name))
  .filter(
    (path) => path.endsWith('.json') && !path.includes('history-') && RESULT_KINDS.includes(readJson(path).command),
  )
  .map(readResult);
const sample = (kind) => results.find(({ command }) => command === kind);

let browser;
let houseStyle;
beforeAll(async () => {
  browser = await openChromium();
  houseStyle = (await inspect(save(renderResult(sample('verify')).html))).style;
});
afterAll(() => browser?.close());

function save(markup) {
  const path = join(scratch(), 'index.html');
  writeFileSync(path, markup);
  return pathToFileURL(path).href;
}

/** Runs in the page, with everything unfolded. */
function survey() {
  const { document, getComputedStyle, innerWidth } = globalThis;
  const all = (selector) => [...document.querySelectorAll(selector)];
  for (const details of all('details')) details.open = true;
  const look = (selector, ...properties) =>
    all(selector)
      .slice(0, 1)
      .flatMap((element) => properties.map((name) => getComputedStyle(element)[name]));
  const texts = all('p, td, th, dd, li, figcaption, summary').filter((element) => element.textContent.trim());
  return {
    links: all('a').map((link) => link.href),
    anchors: all('[id]').map(({ id }) => `#${id}`),
    style: [look('header', 'backgroundColor'), look('h1', 'fontFamily', 'fontSize'), look('.verdict', 'padding')],
    problems: [
      ...all('img')
        .filter((image) => image.naturalWidth === 0 || !image.alt)
        .map(({ alt }) => `bad image: ${alt}`),
      ...(document.documentElement.scrollWidth > innerWidth ? ['wider than the screen'] : []),
      ...(texts.some((element) => parseFloat(getComputedStyle(element).fontSize) < 11) ? ['small print'] : []),
      ...(document.body.textContent.match(/\bundefined\b|\[object Object\]/g) ?? []),
    ],
  };
}

async function inspect(url) {
  const tab = await browser.newPage({ viewport: PHONE, offline: true });
  const errors = [];
  tab.on('console', (message) => message.type() === 'error' && errors.push(`console: ${message.text()}`));
  tab.on('pageerror', (error) => errors.push(`script: ${error.message}`));
  await tab.goto(url);
  const { links, anchors, style, problems } = await tab.evaluate(survey);
  await tab.close();
  const files = links.filter((link) => link.startsWith('file:')).map((link) => new URL(link));
  const broken = files.filter(
    (link) =>
      !existsSync(fileURLToPath(link)) ||
      (link.hash && link.href.startsWith(`${url}#`) && !anchors.includes(link.hash)),
  );
  return {
    style,
    pages: files.map(({ href }) => href.split('#')[0]).filter((href) => href.endsWith('.html')),
    problems: [...errors, ...problems, ...broken.map(({ href }) => `broken link: ${href}`)],
  };
}

test.each(RESULT_KINDS)('the report of %s', async (kind) => {
  expect(sample(kind), 'a sample in fixtures/formats').toBeDefined();
  const { problems, style } = await inspect(save(renderResult(sample(kind)).html));
  expect(problems).toEqual([]);
  expect(style).toEqual(houseStyle);
});

test('every page that the nightly site leads to', async () => {
  const out = scratch();
  const nights = new History(join(SAMPLES, 'history-1'), expect.unreachable).nights();
  writeSite(out, sample('nightly'), nights, [sample('verify'), sample('verify-mutants')]);
  const pages = new Set([pathToFileURL(join(out, 'index.html')).href]);
  for (const url of pages) {
    const { problems, style, pages: linked } = await inspect(url);
    expect(problems, url).toEqual([]);
    expect(style, url).toEqual(houseStyle);
    for (const page of linked) pages.add(page);
  }
  expect(pages.size).toBe(readdirSync(out, { recursive: true }).filter((name) => name.endsWith('.html')).length);
});

test('a bad page is found out', async () => {
  const bad = '<p style="width: 900px; font-size: 8px"><a href="gone.html">undefined</a><img alt="x" src="gone.png">';
  const { problems } = await inspect(save(bad));
  const kinds = ['console', 'bad image', 'wider than the screen', 'small print', 'undefined', 'broken link'];
  expect(problems.map((problem) => problem.split(':')[0])).toEqual(kinds);
});
