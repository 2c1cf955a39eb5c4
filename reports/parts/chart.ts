import { GlobalFonts } from '@napi-rs/canvas';
import type { ChartConfiguration, ChartDataset, ScaleOptions } from 'chart.js';
import { ChartJSNodeCanvas } from 'chartjs-node-canvas';
import { createRequire } from 'node:module';
import { dataUri, html, type Content, type Html } from './html.js';
import { formatNumber } from './numbers.js';
import { folded } from './page.js';
import { csvLink, table } from './table.js';

export interface Point {
  readonly x: number;
  readonly y: number;
  /** An interval around `y`, drawn as a band. */
  readonly low?: number;
  readonly high?: number;
}

export interface Series {
  readonly label: string;
  readonly points: readonly Point[];
  /** `dashed` is for expectations and limits. Default: a line, with markers if the points are few. */
  readonly style?: 'dashed' | 'markers';
  /** Position in the palette, to give related series one color. Default: the series' own position. */
  readonly color?: number;
}

export interface Axis {
  /** The quantity, with its unit. */
  readonly label: string;
  readonly log?: boolean;
  readonly min?: number;
  readonly max?: number;
  /** On a linear axis, labels for whole values, in place of the numbers. */
  readonly ticks?: Readonly<Record<number, string>>;
}

export interface Chart {
  readonly title: string;
  readonly x: Axis;
  readonly y: Axis;
  readonly series: readonly Series[];
  readonly caption?: Content;
}

/** Okabe and Ito's colors, which stay apart for color-blind readers. */
const PALETTE = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#555555', '#8c6d31'];
const [WIDTH, HEIGHT] = [520, 340];
const FONT = 'polymap Sans';
const MAX_TABLE_ROWS = 300;

let canvas: ChartJSNodeCanvas | undefined;

/** A chart, with its numbers in a table below it. */
export function chart(spec: Chart): Html {
  const { title, x, y, series, caption } = spec;
  const banded = series.some(({ points }) => points.some((point) => point.low !== undefined));
  const header = ['Series', x.label, y.label, ...(banded ? ['Low', 'High'] : [])];
  const rows = series.flatMap(({ label, points }) =>
    points.map((point) => [label, point.x, point.y, ...(banded ? [point.low ?? null, point.high ?? null] : [])]),
  );
  const stride = Math.ceil(rows.length / MAX_TABLE_ROWS);
  const shown = rows.filter((_, i) => i % stride === 0);
  return html`<figure class="chart">
    <figcaption>${title}</figcaption>
    <img alt="${title}: ${y.label} against ${x.label}" width="${WIDTH}" height="${HEIGHT}" src="${draw(spec)}" />
    ${caption !== undefined && html`<p class="caption">${caption}</p>`}
    ${folded(stride > 1 ? `Numbers (1 row in ${stride}; all in the CSV)` : 'Numbers', csvLink(title, header, rows), table(header, shown))}
  </figure>`;
}

/** Points whose x is the position in the list, from `first`. */
export function indexed(values: readonly number[], first = 0): Point[] {
  return values.map((y, i) => ({ x: first + i, y }));
}

function draw({ x, y, series }: Chart): string {
  canvas ??= createCanvas();
  const visible = (point: Point): boolean => (!x.log || point.x > 0) && (!y.log || point.y > 0);
  const drawn = series.map((one) => ({ ...one, points: one.points.filter(visible) }));
  const wholeX = drawn.every(({ points }) => points.every((point) => Number.isInteger(point.x)));
  const configuration: ChartConfiguration<'scatter'> = {
    type: 'scatter',
    data: { datasets: drawn.flatMap(datasets) },
    options: {
      devicePixelRatio: 2,
      layout: { padding: { right: 12, top: 4 } },
      scales: { x: scale(x, wholeX), y: scale(y, false) },
      plugins: {
        legend: {
          display: series.length > 1,
          labels: { boxWidth: 22, boxHeight: 1, filter: ({ text }) => text !== '' },
        },
      },
    },
  };
  return dataUri('image/png', canvas.renderToBufferSync(configuration));
}

function datasets({ label, points, style, color }: Series, position: number): ChartDataset<'scatter'>[] {
  const stroke = PALETTE[(color ?? position) % PALETTE.length];
  const line: ChartDataset<'scatter'> = {
    label,
    data: points.map(({ x, y }) => ({ x, y })),
    showLine: style !== 'markers',
    borderColor: stroke,
    backgroundColor: stroke,
    borderWidth: style === 'dashed' ? 1.3 : 1.8,
    borderDash: style === 'dashed' ? [5, 4] : [],
    pointRadius: style === 'markers' || (!style && points.length <= 24) ? 2.2 : 0,
  };
  if (points.every((point) => point.low === undefined)) return [line];
  const edge = (side: 'low' | 'high'): ChartDataset<'scatter'> => ({
    label: '',
    data: points.map((point) => ({ x: point.x, y: point[side] ?? point.y })),
    showLine: true,
    borderWidth: 0,
    pointRadius: 0,
    backgroundColor: `${stroke}33`,
    fill: side === 'high' && '-1',
  });
  return [line, edge('low'), edge('high')];
}

function scale({ label, log, min, max, ticks: names }: Axis, whole: boolean): ScaleOptions<'linear' | 'logarithmic'> {
  const common = { title: { display: true, text: label }, min, max, grid: { color: '#e8eaed' } };
  const callback = (value: string | number): string =>
    names ? (names[Number(value)] ?? '') : formatNumber(Number(value), 4);
  const ticks = { maxRotation: 0, callback };
  if (!log) return { ...common, type: 'linear', ticks: { ...ticks, ...(whole && { precision: 0 }) } };
  return {
    ...common,
    type: 'logarithmic',
    ticks: { ...ticks, autoSkip: false },
    afterBuildTicks(axis) {
      const values = logTicks(axis.min, axis.max);
      if (values.length >= 2) axis.ticks = values.map((value) => ({ value }));
    },
  };
}

/** Powers of ten, thinned over a wide range and filled in with 2 and 5 over a narrow one. */
function logTicks(min: number, max: number): number[] {
  const decades = Math.log10(max / min);
  const mantissas = decades < 2.5 ? [1, 2, 5] : [1];
  const ticks = [];
  for (let power = Math.floor(Math.log10(min)); power <= Math.log10(max) + 1e-9; power++) {
    if (power % Math.ceil(decades / 8) === 0)
      ticks.push(...mantissas.map((mantissa) => Number(`${mantissa}e${power}`)));
  }
  return ticks.filter((value) => value >= min * 0.999 && value <= max * 1.001);
}

/** The font that comes with the package, so that pictures need none from the system. */
export function chartFont(): string {
  if (!GlobalFonts.has(FONT))
    GlobalFonts.registerFromPath(createRequire(import.meta.url).resolve('dejavu-fonts-ttf/ttf/DejaVuSans.ttf'), FONT);
  return FONT;
}

function createCanvas(): ChartJSNodeCanvas {
  return new ChartJSNodeCanvas({
    width: WIDTH,
    height: HEIGHT,
    backgroundColour: 'white',
    chartCallback({ defaults }) {
      defaults.font.family = chartFont();
      defaults.font.size = 13;
      defaults.color = '#30363d';
    },
  });
}
