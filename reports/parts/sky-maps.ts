import { createCanvas } from '@napi-rs/canvas';
import { dot } from '../../engine/vectors.js';
import { unpackMap } from '../../harness/results/packed-map.js';
import type { PackedMap } from '../../harness/results/result.js';
import { colorBar, PALETTES, shade } from './color-scale.js';
import { dataUri, html, type Html } from './html.js';
import { formatNumber } from './numbers.js';
import { directionAt, projectionFor, rasterize, type Projection } from './projection.js';

export interface TitledMap {
  readonly title: string;
  readonly map: PackedMap;
  /** Directions to draw a ring around. */
  readonly marks?: readonly (readonly number[])[];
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
/** The inner and outer radius of a mark's ring, in radians. */
const RING = [0.08, 0.125];
const INK = [20, 24, 30];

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
  const pictures = maps.map(({ title, map, marks = [] }, i) => {
    const raster = rasters.get(map.nside) ?? [];
    const source = paint(projection, (element) => {
      if (raster[element] < 0) return undefined;
      if (marks.some((mark) => isOnRing(directionAt(projection, element), mark))) return INK;
      return shade(colors, (values[i][raster[element]] - low) / (high - low)) ?? UNSEEN_GRAY;
    });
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
    <div class="row ${projection.width === projection.height && 'patch'}">${pictures}</div>
    ${colorBar(colors, low, high)}
    <p class="caption">${notes.join(' · ')}</p>
  </div>`;
}

function isOnRing(direction: ArrayLike<number> | undefined, mark: ArrayLike<number>): boolean {
  const angle = Math.acos(dot(mark, direction ?? mark));
  return angle > RING[0] && angle < RING[1];
}

function paint({ width, height }: Projection, colorOf: (element: number) => number[] | undefined): string {
  const canvas = createCanvas(width, height);
  const context = canvas.getContext('2d');
  const image = context.createImageData(width, height);
  const { data } = image;
  for (let i = 0; i < width * height; i++) {
    const color = colorOf(i);
    if (!color) continue;
    for (let channel = 0; channel < 3; channel++) data[4 * i + channel] = color[channel];
    data[4 * i + 3] = 255;
  }
  context.putImageData(image, 0, 0);
  context.strokeStyle = '#8b9097';
  context.ellipse(width / 2, height / 2, width / 2 - 0.5, height / 2 - 0.5, 0, 0, 2 * Math.PI);
  context.stroke();
  return dataUri('image/png', canvas.toBuffer('image/png'));
}
