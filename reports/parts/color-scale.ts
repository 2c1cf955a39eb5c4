import { interpolateRdBu, interpolateViridis } from 'd3-scale-chromatic';
import { range } from '../../engine/vectors.js';
import { html, type Html } from './html.js';
import { formatNumber } from './numbers.js';

/** Red, green and blue, for each level. */
type Palette = number[][];

const LEVELS = 255;

export const PALETTES = {
  signed: palette((t) => interpolateRdBu(1 - t)),
  positive: palette(interpolateViridis),
};

/** The color at a place from 0 to 1, clipped to that range. NaN has none. */
export function shade(colors: Palette, place: number): number[] | undefined {
  return colors[Math.round(Math.min(1, Math.max(0, place)) * (LEVELS - 1))];
}

export function colorBar(colors: Palette, low: number, high: number): Html {
  const gradient = range(11).map((i) => `rgb(${colors[Math.round((i * (LEVELS - 1)) / 10)].join()})`);
  return html`<div class="colorbar">
    <span>${formatNumber(low)}</span><i style="background:linear-gradient(90deg,${gradient.join()})"></i
    ><span>${formatNumber(high)}</span>
  </div>`;
}

/** d3 gives some scales as `#rrggbb` and others as `rgb(r, g, b)`. */
function palette(interpolate: (t: number) => string): Palette {
  return range(LEVELS).map((i) => {
    const color = interpolate(i / (LEVELS - 1));
    return color.startsWith('#') ? [...Buffer.from(color.slice(1), 'hex')] : color.slice(4, -1).split(',').map(Number);
  });
}
