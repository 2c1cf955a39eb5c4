import { TREND_QUANTITIES, type TrendQuantity, type Trends } from '../../benchmarks/nightly/result.js';
import { chart } from '../parts/chart.js';
import type { Html } from '../parts/html.js';
import { grid, paragraph, section } from '../parts/page.js';

const CHARTS: Record<TrendQuantity, { title: string; label: string; log: boolean; unit?: number }> = {
  propertyRatio: { title: "The properties' largest ratio", label: 'Error over allowance', log: true },
  error: { title: 'Error of the maps', label: 'Relative error', log: true },
  iterations: { title: 'Iterations', label: 'Iterations', log: false },
  ratio: { title: 'Calibrated time', label: 'Time (calibration passes)', log: false },
  seconds: { title: 'Time on the clock', label: 'Time (s)', log: false },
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
    min: 1,
    max: nights.length,
    ticks,
  };
  const charts = TREND_QUANTITIES.map((quantity) => {
    const { title, label, log, unit = 1 } = CHARTS[quantity];
    const drawn = series
      .filter((one) => one.quantity === quantity)
      .map(({ implementation, values }) => ({
        label: implementation,
        color: implementations.indexOf(implementation),
        points: values.flatMap((y, i) => (y === null ? [] : [{ x: i + 1, y: Math.min(y / unit, LARGEST_DRAWN) }])),
      }))
      .sort((a, b) => a.color - b.color);
    return drawn.length > 0 && chart({ title, x, y: { label, log, ...(!log && { min: 0 }) }, series: drawn });
  });
  return section(
    'Trends',
    paragraph(
      'The benchmark figures are those of the base problem, on the nights whose machine and definition are like the ',
      'latest. The calibrated time, which alarms go by, is that of a short solve, and the time on the clock that of the ',
      'whole solve. For a candidate with no solver, both are those of the operator.',
    ),
    grid(charts),
  );
}
