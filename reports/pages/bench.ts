import type { BenchResult, Cell, Measurement } from '../../benchmarks/scaling/result.js';
import { chart } from '../parts/chart.js';
import type { Html } from '../parts/html.js';
import { countOf, formatNumber, formatSeconds } from '../parts/numbers.js';
import { badge, grid, paragraph, section, type Report } from '../parts/page.js';
import { facts, table } from '../parts/table.js';
import { cellTable, exponentTable, sweepSection } from './bench-sweep.js';
import { describeMachine, describeSize, nameOf } from './bench-words.js';

type Rung = NonNullable<Measurement['ladder']>[number];

export function benchReport(result: BenchResult): Report {
  const { cells, sweeps } = result;
  const uncounted = cells.filter(({ status }) => status !== 'measured');
  const base = result.implementations.flatMap(({ id }) =>
    cells.filter((cell) => cell.base && cell.implementation === id),
  );
  const measurements = cells.flatMap(({ measurement }) => measurement ?? []);
  return {
    title: 'Benchmarks',
    tone: result.verdict === 'failed' ? 'bad' : uncounted.length > 0 ? 'warn' : 'good',
    verdict: verdict(result),
    body: [
      uncounted.length > 0 &&
        section(
          'Trials that do not count',
          table(
            ['Implementation', 'Problem', 'Status', 'Why'],
            uncounted.map(({ implementation, size, status, message }) => [
              nameOf(result, implementation),
              describeSize(size),
              badge(status === 'skipped' || status === 'timeout' ? 'warn' : 'bad', status),
              message,
            ]),
          ),
        ),
      base.length > 0 &&
        section(
          'The base problem',
          paragraph(
            `With ${describeSize(base[0].size)}. The solve runs from the data to the maps, and includes the set-up. `,
            'Times are medians, with 95\u00a0% intervals. The residual and the error are computed by polymap from the maps.',
          ),
          cellTable(
            result,
            undefined,
            base.map((cell) => ({ cell })),
          ),
          timeToAccuracy(result, base),
        ),
      sweeps.some(({ fits }) => fits.length > 0) &&
        section(
          'Exponents',
          paragraph(
            'Slopes on log-log axes, with standard errors. A pass costs Nt × Nf × peaks for each right-hand side, and a ',
            'solve costs that times its iterations. Fixed costs flatten the slopes of small problems.',
          ),
          exponentTable(result),
        ),
      sweeps.map((sweep) => sweepSection(result, sweep)),
      section(
        'The run',
        facts([
          ['Profile', result.profile],
          ['Tolerance', result.tolerance],
          ['Time', formatSeconds(result.seconds)],
          ['Budget', result.budgetSeconds === undefined ? 'none' : formatSeconds(result.budgetSeconds)],
          ['Highest load average', measurements.length > 0 && Math.max(...measurements.map(({ load }) => load))],
        ]),
        [...new Set(measurements.map(({ machine }) => describeMachine(machine)))].map((one) => paragraph(one, '.')),
      ),
    ],
  };
}

function verdict(result: BenchResult): string {
  const { cells, implementations, interrupted } = result;
  const count = (...wanted: Cell['status'][]): number => cells.filter(({ status }) => wanted.includes(status)).length;
  const counts = [
    `${formatNumber(count('measured'))} of ${countOf(cells.length, 'trial')} measured at a checked accuracy`,
    count('inaccurate') > 0 && `${count('inaccurate')} inaccurate`,
    count('failed') > 0 && `${count('failed')} failed`,
    count('timeout', 'skipped') > 0 && `${count('timeout', 'skipped')} not finished`,
  ];
  const opening = interrupted ? 'Interrupted: ' : result.verdict === 'failed' ? 'Failed: ' : '';
  const times = implementations.flatMap(({ id, name }) => {
    const cell = cells.find((one) => one.base && one.implementation === id && one.status === 'measured');
    return cell?.measurement?.solve ? [`${name} ${formatSeconds(cell.measurement.solve.seconds)}`] : [];
  });
  const base = times.length > 0 ? ` Base solve: ${times.join(', ')}.` : '';
  return `${opening}${counts.filter(Boolean).join(', ')}.${base}`;
}

function timeToAccuracy(result: BenchResult, base: readonly Cell[]): Html[] {
  const ladders = base.flatMap(({ implementation, measurement }) => {
    const { solution, solve, ladder = [] } = measurement ?? {};
    if (!solution || !solve) return [];
    const rungs = [...ladder, { ...solution, seconds: solve.seconds }].sort((a, b) => b.tolerance - a.tolerance);
    const color = result.implementations.findIndex(({ id }) => id === implementation);
    return [{ label: nameOf(result, implementation), color, rungs }];
  });
  if (ladders.length === 0) return [];
  const draw = (y: 'residual' | 'error', label: string, x: (rung: Rung) => number | undefined): Html =>
    chart({
      title: `${y === 'error' ? 'Error' : 'Residual'} against ${label === 'Iterations' ? 'iterations' : 'time'}`,
      x: { label, log: true },
      y: { label: `Relative ${y}`, log: true },
      series: ladders.map(({ rungs, ...series }) => ({
        ...series,
        points: rungs.map((rung) => ({ x: x(rung) ?? 0, y: rung[y] })).filter((point) => point.x > 0),
      })),
    });
  return [
    paragraph('Each point below is a solve of its own, to one tolerance.'),
    ...(['residual', 'error'] as const).map((y) =>
      grid(
        draw(y, 'Iterations', (rung) => rung.iterations),
        draw(y, 'Time (s)', (rung) => rung.seconds),
      ),
    ),
    table(
      ['Implementation', 'Tolerance', 'Iterations', 'Time (s)', 'Residual', 'Error', 'Stopped'],
      ladders.flatMap(({ label, rungs }) =>
        rungs.map((r) => [label, r.tolerance, r.iterations ?? null, r.seconds, r.residual, r.error, r.stopReason]),
      ),
    ),
  ];
}
