import type { BenchResult, Cell, Rung } from '../../benchmarks/scaling/result.js';
import { chart } from '../parts/chart.js';
import type { Html } from '../parts/html.js';
import { countOf, formatNumber, formatSeconds } from '../parts/numbers.js';
import { badge, folded, grid, paragraph, section, type Report } from '../parts/page.js';
import { facts, table } from '../parts/table.js';
import { branchTable, branchVerdict, drawn, leagueSection, leaguesOf } from './bench-league.js';
import { baseTables, exponentTable, sweepSection } from './bench-sweep.js';
import { describeSize, describeStop, errorLabel, machinesOf, nameOf } from './bench-words.js';

export function benchReport(result: BenchResult): Report {
  const { cells, sweeps, branch } = result;
  const uncounted = cells.filter(({ status }) => status !== 'measured');
  const doubtful = uncounted.length > 0 || branch?.times.some(({ verdict }) => verdict === 'unclear');
  const measurements = cells.flatMap(({ measurement }) => measurement ?? []);
  return {
    title: 'Benchmarks',
    tone: result.verdict === 'failed' ? 'bad' : doubtful ? 'warn' : 'good',
    verdict: benchVerdict(result),
    body: [
      branch ? section('The candidate against its base', drawn(branchTable(result, branch))) : leagueSection(result),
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
      !branch &&
        cells.some(({ base }) => base) &&
        section(
          'Step by step',
          paragraph(
            'The solve runs from the data to the maps, and includes the set-up. Times are medians, with 95\u00a0% ',
            'intervals. The residual and the error are computed by polymap from the maps.',
          ),
          baseTables(result, (league) => timeToAccuracy(result, league)),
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
          ['Largest error over the noise', result.maxError],
          ['Time', formatSeconds(result.seconds)],
          ['Budget', result.budgetSeconds === undefined ? 'none' : formatSeconds(result.budgetSeconds)],
          ['Highest load average', measurements.length > 0 && Math.max(...measurements.map(({ load }) => load))],
        ]),
        machinesOf(result).map((one) => paragraph(one, '.')),
      ),
    ],
  };
}

export function benchVerdict(result: BenchResult): string {
  const { cells, interrupted, branch } = result;
  if (branch) return branchVerdict(result, branch);
  const count = (...wanted: Cell['status'][]): number => cells.filter(({ status }) => wanted.includes(status)).length;
  const counts = [
    `${formatNumber(count('measured'))} of ${countOf(cells.length, 'trial')} measured at a checked accuracy`,
    count('inaccurate') > 0 && `${count('inaccurate')} inaccurate`,
    count('failed') > 0 && `${count('failed')} failed`,
    count('timeout', 'skipped') > 0 && `${count('timeout', 'skipped')} not finished`,
  ];
  const opening = interrupted ? 'Interrupted: ' : result.verdict === 'failed' ? 'Failed: ' : '';
  const times = (leaguesOf(result).at(0)?.cells ?? []).flatMap(({ implementation, status, measurement }) =>
    status === 'measured' && measurement?.solve
      ? [`${nameOf(result, implementation)} ${formatSeconds(measurement.solve.seconds)}`]
      : [],
  );
  const base = times.length > 0 ? `\nTime to a right map: ${times.join(', ')}.` : '';
  return `${opening}${counts.filter(Boolean).join(', ')}.${base}`;
}

function timeToAccuracy(result: BenchResult, base: readonly Cell[]): Html[] {
  const ladders = base.flatMap(({ implementation, measurement }) => {
    const { solution, solve, ladder = [] } = measurement ?? {};
    if (!solution || !solve) return [];
    const rungs = [...ladder, { ...solution, seconds: solve.seconds }].sort(
      (a, b) => b.tolerance - a.tolerance || (a.iterations ?? 0) - (b.iterations ?? 0) || b.residual - a.residual,
    );
    const color = result.implementations.findIndex(({ id }) => id === implementation);
    return [{ label: nameOf(result, implementation), color, rungs }];
  });
  // Direct solvers have no way to show.
  if (!ladders.some(({ rungs }) => rungs.length > 1 && rungs.some(({ iterations = 0 }) => iterations > 1))) return [];
  const draw = (y: 'residual' | 'error', label: string, x: (rung: Rung) => number | undefined): Html =>
    chart({
      title: `${y === 'error' ? 'Error' : 'Residual'} against ${label === 'Iterations' ? 'iterations' : 'time'}`,
      x: { label, log: true },
      y: { label: y === 'error' ? errorLabel(result) : 'Relative residual', log: true },
      series: ladders.map(({ rungs, ...series }) => ({
        ...series,
        points: rungs.map((rung) => ({ x: x(rung) ?? 0, y: rung[y] ?? 0 })).filter((point) => point.x > 0),
      })),
    });
  return [
    paragraph('Each point below is a solve of its own.'),
    ...(['residual', 'error'] as const)
      .filter((y) => ladders[0].rungs[0][y] !== undefined)
      .map((y) =>
        grid(
          draw(y, 'Iterations', (rung) => rung.iterations),
          draw(y, 'Time (s)', (rung) => rung.seconds),
        ),
      ),
    folded(
      'All the solves',
      table(
        ['Implementation', 'Tolerance', 'Iterations', 'Time (s)', 'Residual', errorLabel(result), 'Stopped'],
        ladders.flatMap(({ label, rungs }) =>
          rungs.map((r) => [
            label,
            r.tolerance,
            r.iterations ?? null,
            r.seconds,
            r.residual,
            r.error ?? null,
            describeStop(result, r),
          ]),
        ),
      ),
    ),
  ];
}
