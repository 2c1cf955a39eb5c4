import {
  PHASES,
  type BenchResult,
  type Cell,
  type Fit,
  type Measurement,
  type Phase,
  type Sweep,
} from '../../benchmarks/scaling/result.js';
import { chart, type Point, type Series } from '../parts/chart.js';
import type { Content, Html } from '../parts/html.js';
import { grid, paragraph, section } from '../parts/page.js';
import { table } from '../parts/table.js';
import { leaguesOf } from './bench-league.js';
import {
  AXIS_LABELS,
  describeSize,
  describeStop,
  describeTiming,
  errorLabel,
  nameOf,
  PHASE_LABELS,
} from './bench-words.js';

/** The fitted exponents of all sweeps, beside those that counting operations gives. */
export function exponentTable(result: BenchResult): Html {
  const rows = result.sweeps.flatMap(({ axis, expected, fits, points }) =>
    result.implementations.flatMap(({ id, name }) => {
      const fit = (quantity: Fit['quantity']): Fit | undefined =>
        fits.find((one) => one.implementation === id && one.quantity === quantity);
      if (!fits.some((one) => one.implementation === id)) return [];
      const expectedSolve = expected.operator + (fit('iterations')?.exponent ?? 0);
      const beside = (phase: Phase, value: number): string[] => [
        describeFit(fit(phase)),
        String(Number(value.toFixed(2))),
      ];
      const phases = [beside('setup', expected.setup), beside('operator', expected.operator)].flat();
      const isOneOfSeveral = result.sweeps.filter((other) => other.axis === axis).length > 1;
      const form = isOneOfSeveral ? `, with ${describeSize(result.cells[points[0].cells[0]].size, axis)}` : '';
      return [
        [AXIS_LABELS[axis] + form, name, ...phases, describeFit(fit('iterations')), ...beside('solve', expectedSolve)],
      ];
    }),
  );
  const header = ['Set-up', 'expected', 'Operator', 'expected', 'Iterations', 'Solve', 'expected'];
  return table(['Against', 'Implementation', ...header], rows);
}

export function sweepSection(result: BenchResult, sweep: Sweep): Html | undefined {
  const label = AXIS_LABELS[sweep.axis];
  const rows = sweep.points.flatMap(({ value, cells }) => cells.map((i) => ({ x: value, cell: result.cells[i] })));
  if (!rows.some(({ cell }) => cell.status === 'measured')) return undefined;

  const seriesOf = (y: (measurement: Measurement) => Omit<Point, 'x'> | undefined): Series[] =>
    result.implementations
      .map(({ id, name }, color) => ({
        label: name,
        color,
        points: rows.flatMap(({ x, cell: { implementation, status, measurement } }) => {
          const point = implementation === id && status === 'measured' && measurement && y(measurement);
          return point ? [{ x, ...point }] : [];
        }),
      }))
      .filter(({ points }) => points.length > 0);
  const timeChart = (phase: Phase): Html | false => {
    const series = seriesOf(({ [phase]: time }) => time && { y: time.seconds, low: time.low, high: time.high });
    if (series.length === 0) return false;
    const guide = phase === 'solve' ? [] : [slope(series[0], sweep.expected[phase])];
    return chart({
      title: `${PHASE_LABELS[phase]} time`,
      x: { label, log: true },
      y: { label: 'Time (s)', log: true },
      series: [...series, ...guide],
    });
  };

  return section(
    label,
    paragraph(`With ${describeSize(rows[0].cell.size, sweep.axis)}.`),
    grid(PHASES.toReversed().map(timeChart)),
    cellTable(result, label, rows),
  );
}

/** The phases of each form of the base problem. */
export function baseTables(result: BenchResult, more?: (cells: readonly Cell[]) => Content): Content {
  return leaguesOf(result).map(({ size, cells }) => [
    paragraph(`With ${describeSize(size)}.`),
    cellTable(
      result,
      undefined,
      cells.map((cell) => ({ cell })),
    ),
    more?.(cells),
  ]);
}

/** Each time beside the accuracy that was measured for it. */
function cellTable(result: BenchResult, label: string | undefined, rows: { x?: number; cell: Cell }[]): Html {
  const protocol = rows.some(({ cell }) => protocolOf(cell) !== undefined);
  const phases = PHASES.map((phase) => PHASE_LABELS[phase]);
  return table(
    [...(label ? [label] : []), 'Implementation', ...phases, ...(protocol ? ['Protocol (ms)'] : [])].concat([
      'Iterations',
      'Residual',
      errorLabel(result),
      'Stopped',
      'Peak memory (MB)',
    ]),
    rows.map(({ x, cell }) => {
      const { solution, peakMemoryBytes } = cell.measurement ?? {};
      const counted = cell.status === 'measured' ? cell.measurement : undefined;
      return [
        ...(label ? [x] : []),
        nameOf(result, cell.implementation),
        ...PHASES.map((phase) => describeTiming(counted?.[phase])),
        ...(protocol ? [protocolOf(cell) ?? null] : []),
        solution?.iterations ?? null,
        solution?.residual ?? null,
        solution?.error ?? null,
        solution ? describeStop(result, solution) : counted ? 'no solver' : cell.status,
        peakMemoryBytes === undefined ? null : Math.round(peakMemoryBytes / 1e6),
      ];
    }),
  );
}

function protocolOf({ measurement }: Cell): number | undefined {
  const seconds = (measurement?.solve ?? measurement?.operator)?.protocolSeconds;
  return seconds === undefined ? undefined : 1000 * seconds;
}

/** A line of the expected slope, through the last point of a series. */
function slope({ points }: Series, exponent: number): Series {
  const last = points[points.length - 1];
  const guide = [points[0], last].map(({ x }) => ({ x, y: last.y * (x / last.x) ** exponent }));
  return { label: `slope ${exponent}`, style: 'dashed', color: 6, points: guide };
}

function describeFit(fit: Fit | undefined): string {
  if (!fit) return '–';
  return (
    fit.exponent.toFixed(2) + (fit.standardError === undefined ? '' : `\u00a0±\u00a0${fit.standardError.toFixed(2)}`)
  );
}
