import { createCanvas } from '@napi-rs/canvas';
import { chartFont } from './chart.js';
import { colorBar, PALETTES, shade } from './color-scale.js';
import { dataUri, html, type Content, type Html } from './html.js';

export interface TitledMatrix {
  readonly title: string;
  /** Square, with entries from -1 to 1. */
  readonly rows: readonly (readonly number[])[];
}

/** A run of rows, and of columns, that belong together. */
export interface Group {
  readonly label: string;
  readonly size: number;
}

const [SIDE, MARGIN] = [576, 100];

/** Matrices side by side as pictures, on one color scale. */
export function matrices(all: readonly TitledMatrix[], groups: readonly Group[], caption: Content): Html {
  const pictures = all.map(
    ({ title, rows }) => html`<figure>
      <figcaption>${title}</figcaption>
      <img alt="${title}" width="${(SIDE + MARGIN) / 2}" height="${(SIDE + MARGIN / 2) / 2}" src="${draw(rows, groups)}" />
    </figure>`,
  );
  return html`<div class="maps">
    <div class="row">${pictures}</div>
    ${colorBar(PALETTES.signed, -1, 1)}
    <p class="caption">${caption}</p>
  </div>`;
}

function draw(rows: TitledMatrix['rows'], groups: readonly Group[]): string {
  const canvas = createCanvas(SIDE + MARGIN, SIDE + MARGIN / 2);
  const context = canvas.getContext('2d');
  const cell = SIDE / rows.length;
  context.translate(MARGIN - 1, 1);
  rows.forEach((row, i) =>
    row.forEach((value, j) => {
      context.fillStyle = `rgb(${shade(PALETTES.signed, (value + 1) / 2)?.join() ?? ''})`;
      context.fillRect(j * cell, i * cell, cell, cell);
    }),
  );
  Object.assign(context, {
    font: `22px "${chartFont()}"`,
    fillStyle: '#30363d',
    strokeStyle: '#8b9097',
    textBaseline: 'middle',
    textAlign: 'center',
  });
  let start = 0;
  for (const { label, size } of groups) {
    const length = size * cell;
    context.strokeRect(start, 0, length, SIDE);
    context.strokeRect(0, start, SIDE, length);
    context.fillText(label, -MARGIN / 2, start + length / 2);
    context.fillText(label, start + length / 2, SIDE + MARGIN / 4);
    start += length;
  }
  return dataUri('image/png', canvas.toBuffer('image/png'));
}
