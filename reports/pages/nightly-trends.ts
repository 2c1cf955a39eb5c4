import { TREND_QUANTITIES, type TrendQuantity, type Trends } from '../../benchmarks/nightly/result.js';
import { chart, type Point, type Series } from '../parts/chart.js';
import { html, type Html } from '../parts/html.js';
import { grid, paragraph, section } from '../parts/page.js';
import { describeSize } from './bench-words.js';

const CHARTS: Record<TrendQuantity, { title: string; label: string; log: boolean; unit?: number }> = {
  propertyRatio: { title: "The properties' largest ratio", label: 'Error over allowance', log: true },
  error: { title: 'Error of the maps', label: 'Relative error', log: true },
  iterations: { title: 'Iterations', label: 'Iterations', log: false },
  ratio: { title: 'Calibrated time', label: 'Time (calibration passes)', log: false },
  seconds: { title: 'Time of the whole solve', label: 'Time (s)', log: false },
  peakMemoryBytes: { title: 'Peak memory', label: 'Resident size (MB)', log: false, unit: 1e6 },
};

/** A failed property can have a ratio of infinity, which no axis holds. */
const LARGEST_DRAWN = 1e20;

export function trendsSection({ nights, series }: Trends): Html | false {
  if (nights.length < 2 || series.length === 0) return false;
  const implementations = [...new Set(series.map(({ implementation }) => implementation))].sort(
    (a, b) => Number(b === 'reference') - Number(a === 'reference') || Number(b === 'fast') - Number(a === 'fast'),
  );
  const ticks = Object.fromEntries(nights.map(({ commit }, i) => [i + 1, commit?.slice(0, 7) ?? String(i + 1)]));
  const x = {
    label: nights.some(({ commit }) => commit) ? 'Night, by commit' : 'Night',
    min: 0,
    max: nights.length + 1,
    ticks,
  };
  const chartOf = (quantity: TrendQuantity, some: Trends['series']): Html | false => {
    const { title, label, log, unit = 1 } = CHARTS[quantity];
    const pointsOf = (values: readonly (number | null)[]): Point[] =>
      values.flatMap((y, i) => (y === null ? [] : [{ x: i + 1, y: Math.min(y / unit, LARGEST_DRAWN) }]));
    const own = some.filter((one) => one.quantity === quantity);
    const drawn = own
      .flatMap(({ implementation, name = implementation, values, limits = [] }): Series[] => {
        const color = implementations.indexOf(implementation);
        const limit = pointsOf(limits).flatMap(({ x, y }) => [-0.5, 0.5].map((half) => ({ x: x + half, y })));
        return [
          { label: name, color, points: pointsOf(values) },
          ...(limit.length > 0 ? [{ label: `${name}: limit`, color, points: limit, style: 'dashed' as const }] : []),
        ];
      })
      .sort((a, b) => (a.color ?? 0) - (b.color ?? 0));
    const isNoise = quantity === 'error' && own.at(0)?.size?.scenario !== undefined;
    const y = { label: isNoise ? 'Error over the noise' : label, log, ...(!log && { min: 0 }) };
    return drawn.length > 0 && chart({ title, x, y, series: drawn });
  };
  const problemOf = ({ size }: Trends['series'][number]): string | undefined => size && describeSize(size);
  return section(
    'Trends',
    paragraph(
      'A point above its dashed line raises an alarm; a time does so only if it is too long again when measured afresh. ',
      'The calibrated time is that of a short solve, in units of a fixed workload, and the whole solve is in seconds. ',
      'For a candidate with no solver, both times are those of the operator. Benchmarks are shown for the ',
      'nights whose machine and problem are like the latest.',
    ),
    [...new Set(series.map(problemOf))].map((problem) => {
      const some = series.filter((one) => problemOf(one) === problem);
      return [
        html`<h3>${problem === undefined ? 'Overall' : `With ${problem}`}</h3>`,
        grid(TREND_QUANTITIES.map((one) => chartOf(one, some))),
      ];
    }),
  );
}
