// Renews the figures of docs/method.md from the product's own pages. It needs Chromium: on PATH, or in POLYMAP_CHROMIUM.
import { fileURLToPath } from 'node:url';
import { reproduce } from '../benchmarks/paper/reproduce.js';
import { writeFileAtomically } from '../harness/formats/files.js';
import { workedExample } from '../properties/example/example.js';
import { EXAMPLE_FIGURES } from '../reports/pages/example.js';
import { html } from '../reports/parts/html.js';
import { page } from '../reports/parts/page.js';
import { mollweide } from '../reports/parts/projection.js';
import { skyMaps } from '../reports/parts/sky-maps.js';
import { openChromium } from './chromium.js';

const example = await workedExample();
const [leak] = (await reproduce({ only: ['smooth'] })).figures.slice(-1);
const [{ maps, ...style }] = leak.mapRows;
const figures = {
  ...Object.fromEntries(Object.entries(EXAMPLE_FIGURES).map(([name, draw]) => [name, draw(example)])),
  leak: skyMaps(maps, { ...style, projection: mollweide }),
};
const browser = await openChromium();
const tab = await browser.newPage({ viewport: { width: 1200, height: 900 }, offline: true });
for (const [name, figure] of Object.entries(figures)) {
  const body = html`<div id="figure" style="width: fit-content; padding: 4px">${figure}</div>`;
  await tab.setContent(page({ title: name, tone: 'neutral', verdict: '', body }, ''));
  await tab.addStyleTag({
    content: 'details { display: none } .grid { display: flex } .maps { margin: 0 } .maps .row { flex-wrap: nowrap }',
  });
  const path = fileURLToPath(new URL(`../docs/images/${name}.png`, import.meta.url));
  writeFileAtomically(path, await tab.locator('#figure').screenshot());
}
await browser.close();
