import { createCanvas } from '@napi-rs/canvas';
import { interpolateRdBu, interpolateViridis } from 'd3-scale-chromatic';
import { range } from '../../engine/vectors.js';
import { unpackMap } from '../../harness/results/packed-map.js';
import type { PackedMap } from '../../harness/results/result.js';
import { dataUri, html, type Html } from './html.js';
import { formatNumber } from './numbers.js';
import { projectionFor, rasterize, type Projection } from './projection.js';

export interface TitledMap {
  readonly title: string;
  readonly map: PackedMap;
}

export interface MapStyle {
  readonly unit?: string;
  /** `signed` is symmetric about zero; `positive` starts at it. Default: `signed`. */
  readonly scale?: 'signed' | 'positive';
  /** The share of seen pixels that the scale covers, so that a few bright ones do not wash out the rest. Default 0.99. */
  readonly covering?: number;
  /** Default: chosen from the first map. */
  readonly projection?: Projection;
}

const UNSEEN_GRAY = [170, 174, 180];
const LEVELS = 255;

const PALETTES = {
  signed: palette((t) => interpolateRdBu(1 - t)),
  positive: palette(interpolateViridis),
};

/** Maps side by side, on one color scale with its bar. */
export function skyMaps(maps: readonly TitledMap[], style: MapStyle = {}): Html {
  const { unit, scale = 'signed', covering = 0.99 } = style;
  const values = maps.map(({ map }) => unpackMap(map));
  const projection = style.projection ?? projectionFor(maps[0].map.nside, values[0]);
  const sizes = values.map((map) => map.filter(Number.isFinite).map(Math.abs).sort());
  const quantile = (share: number): number =>
    Math.max(...sizes.map((sorted) => sorted.at(Math.round(share * (sorted.length - 1))) ?? 0));
  const high = quantile(covering) || quantile(1) || 1;
  const low = scale === 'signed' ? -high : 0;
  const clipped = quantile(1) > high;
  const colors = PALETTES[scale];
  const rasters = new Map([...new Set(maps.map(({ map }) => map.nside))].map((n) => [n, rasterize(projection, n)]));
  const gradient = range(11).map((i) => `rgb(${colors[Math.round((i * (LEVELS - 1)) / 10)].join()})`);
  const pictures = maps.map(({ title, map }, i) => {
    const levels = values[i].map((value) => Math.min(1, Math.max(0, (value - low) / (high - low))) * (LEVELS - 1));
    const source = paint(projection, rasters.get(map.nside) ?? [], (p) => colors[Math.round(levels[p])] ?? UNSEEN_GRAY);
    return html`<figure>
      <figcaption>${title}</figcaption>
      <img alt="${title}. ${projection.description}" width="${projection.width}" height="${projection.height}" src="${source}" />
    </figure>`;
  });
  const notes = [
    unit,
    clipped && `clipped; the largest is ${formatNumber(quantile(1))}`,
    sizes.some((sorted, i) => sorted.length < values[i].length) && 'gray is unseen, or barely seen',
    projection.width === projection.height && projection.description,
  ].filter(Boolean);
  return html`<div class="maps">
    <div class="row">${pictures}</div>
    <div class="colorbar">
      <span>${formatNumber(low)}</span><i style="background:linear-gradient(90deg,${gradient.join()})"></i
      ><span>${formatNumber(high)}</span>
    </div>
    <p class="caption">${notes.join(' · ')}</p>
  </div>`;
}

function paint({ width, height }: Projection, raster: ArrayLike<number>, colorOf: (pixel: number) => number[]): string {
  const canvas = createCanvas(width, height);
  const context = canvas.getContext('2d');
  const image = context.createImageData(width, height);
  for (let i = 0; i < raster.length; i++) {
    if (raster[i] < 0) continue;
    image.data.set(colorOf(raster[i]), 4 * i);
    image.data[4 * i + 3] = 255;
  }
  context.putImageData(image, 0, 0);
  context.strokeStyle = '#8b9097';
  context.ellipse(width / 2, height / 2, width / 2 - 0.5, height / 2 - 0.5, 0, 0, 2 * Math.PI);
  context.stroke();
  return dataUri('image/png', canvas.toBuffer('image/png'));
}

/** d3 gives some scales as `#rrggbb` and others as `rgb(r, g, b)`. */
function palette(interpolate: (t: number) => string): number[][] {
  return range(LEVELS).map((i) => {
    const color = interpolate(i / (LEVELS - 1));
    return color.startsWith('#') ? [...Buffer.from(color.slice(1), 'hex')] : color.slice(4, -1).split(',').map(Number);
  });
}
