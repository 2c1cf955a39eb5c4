import { SETTLED_ERROR } from '../../harness/results/result.js';
import type { ColorPanel, Comparison, SolveResult } from '../../jobs/solve/result.js';
import { chart } from '../parts/chart.js';
import { colorsChart, hitsMap, residualChart, scenarioName, scenarioSection } from '../parts/experiment.js';
import { html, type Content, type Html } from '../parts/html.js';
import { countOf, formatNumber, formatSeconds } from '../parts/numbers.js';
import { badge, grid, paragraph, section, type Report } from '../parts/page.js';
import { skyMaps } from '../parts/sky-maps.js';
import { table } from '../parts/table.js';

export function solveReport(result: SolveResult): Report {
  const { scenario, comparison, panels } = result;
  const polarized = panels.some(({ stokes }) => stokes !== 'I');
  const name = ({ color, stokes }: ColorPanel): string => `Color ${color + 1}${polarized ? `, ${stokes}` : ''}`;
  return {
    title: `Maps of ${scenarioName(scenario)}`,
    tone:
      result.stopReason !== 'converged'
        ? 'bad'
        : comparison?.noiseTest?.passed === false || result.fit?.fits === false || unsettled(result)
          ? 'warn'
          : 'good',
    verdict: verdict(result),
    body: [
      section(
        'Color maps',
        panels.map((panel) => [html`<h3>${name(panel)}</h3>`, noiseNote(panel), panelMaps(panel, result.unit)]),
      ),
      section(
        'Against the true sky',
        comparison
          ? [comparisonText(comparison), rmsTable(panels, name)]
          : paragraph(
              'No comparison was made. One needs data that are a simulation of the scenario’s sky, or the true sky ',
              html`given with <code>--sky</code>.`,
            ),
      ),
      section(
        'The solve',
        grid(
          residualChart(
            [['Estimate', result], ...(comparison ? [['Filtered signal', comparison.filter] as const] : [])],
            scenario.solver.tolerance,
          ),
          errorChart(result),
          colorsChart(result),
        ),
        hitsMap(result.hits),
      ),
      scenarioSection(
        scenario,
        ['Samples', result.samples],
        ['Flagged values', result.flaggedSamples],
        ['Noise sigma', result.sigma],
        ['Frame', result.frame],
        ['Engine', result.engine],
        ['Time', formatSeconds(result.seconds)],
      ),
    ],
  };
}

/** The estimate beside the signals that it should match, then the differences on a scale of their own. */
export function panelMaps(panel: ColorPanel, unit = 'signal units'): Content {
  const rows = [
    [
      ['Pure signal', panel.pure],
      ['Filtered signal', panel.filtered],
      ['Estimated', panel.estimated],
    ],
    [
      ['Estimated − pure', panel.estimatedMinusPure],
      ['Estimated − filtered', panel.estimatedMinusFiltered],
    ],
  ] as const;
  return rows
    .map((row) => row.flatMap(([title, map]) => (map ? [{ title, map }] : [])))
    .map((maps) => maps.length > 0 && skyMaps(maps, { unit }));
}

function noiseNote({ noiseRms, estimated }: ColorPanel): Content {
  // Signal and noise add in quadrature.
  if (noiseRms === undefined || 2 * noiseRms ** 2 <= estimated.rms ** 2) return false;
  return paragraph(
    `This color is mostly noise: noise alone gives an rms of ${formatNumber(noiseRms, 2)}, and the map has ${formatNumber(estimated.rms, 2)}.`,
  );
}

/** Results of older versions have no history, and nothing is known of their error. */
function unsettled({ solverError = Infinity, solverErrorHistory }: SolveResult): boolean {
  return solverErrorHistory !== undefined && solverError > 2 * SETTLED_ERROR;
}

function verdict(result: SolveResult): string {
  const { stopReason, iterations, residual, scenario, comparison, solverError, fit, noiseLevel = 1, sigma } = result;
  const { tolerance } = scenario.solver;
  const reached = `${countOf(iterations, 'iteration')}, at a residual of ${formatNumber(residual, 2)}`;
  const missed = `${reached} (tolerance ${formatNumber(tolerance)})`;
  const unit =
    sigma === 0
      ? 'what noise at a thousandth of the data would give'
      : noiseLevel < 0.9
        ? 'the measured noise'
        : 'the noise';
  const error =
    solverError === undefined ? '' : ` The solver’s error is about ${formatNumber(solverError, 2)} of ${unit}.`;
  const test = comparison?.noiseTest;
  const met = residual <= tolerance;
  switch (stopReason) {
    case 'converged':
      return [
        unsettled(result)
          ? `Met the tolerance after ${reached}, but the maps have not settled.`
          : `Converged after ${reached}.`,
        error,
        fit &&
          sigma > 0 &&
          ` χ² is ${formatNumber(fit.chiSquared / fit.degreesOfFreedom, 3)} for each degree of freedom.`,
        fit?.fits === false && ' The maps do not fit the data: check the noise level, the pointing and the beam.',
        test && ` The filtered difference ${test.passed ? 'passes' : 'fails'} its noise test.`,
      ]
        .filter(Boolean)
        .join('');
    case 'max-iterations':
      return [
        `Not converged: stopped after ${missed}${met ? ', before the maps had settled' : ''}.${error}`,
        unsettled(result)
          ? 'Raise solver.maxIterations. If the beam barely tells the bins apart, use fewer bins or --wiener.'
          : 'Raise solver.maxIterations or the tolerance.',
      ].join(' ');
    case 'stagnated':
      return `Not converged: rounding stopped all progress after ${missed}.${error} ${met ? 'The maps cannot settle: take the offset out of the data, or use fewer bins or --wiener.' : 'Raise solver.tolerance.'}`;
    case 'interrupted':
      return `Not converged: interrupted after ${missed}.${error} The maps are as far as it got.`;
  }
}

function errorChart({ solverErrorHistory = [] }: SolveResult): Content {
  const points = solverErrorHistory.filter(([, y]) => y > 0).map(([x, y]) => ({ x, y }));
  if (points.length === 0) return false;
  const limit = [0, points[points.length - 1].x].map((x) => ({ x, y: SETTLED_ERROR }));
  return chart({
    title: 'How far the maps have settled',
    x: { label: 'Iteration' },
    y: { label: 'Solver’s error / noise', log: true },
    series: [
      { label: 'Estimate', points },
      { label: 'Settled', style: 'dashed', color: 6, points: limit },
    ],
    caption: 'For the worst of the first three colors, on well-seen pixels, from how the maps still move.',
  });
}

function comparisonText({ noiseTest, relativeDifference, filter }: Comparison): Content {
  return [
    paragraph(
      'The scan is blind to some modes, so the estimate is compared with the filtered signal, which lacks them too ',
      `(eq. 2.20). Over all bins the two differ by ${formatNumber(relativeDifference, 2)} of the filtered signal.`,
      filter.stopReason !== 'converged' && ` Filtering did not converge (${filter.stopReason}).`,
    ),
    noiseTest &&
      paragraph(
        badge(noiseTest.passed ? 'good' : 'bad', noiseTest.passed ? 'noise test passed' : 'noise test failed'),
        ` The difference has χ² = ${formatNumber(noiseTest.chiSquared, 5)}, where `,
        `${countOf(noiseTest.simulations, 'simulation')} of the stated noise give ${formatNumber(noiseTest.expected, 5)} `,
        `on average (two-sided p = ${formatNumber(noiseTest.pValue, 2)}).`,
      ),
  ];
}

function rmsTable(panels: readonly ColorPanel[], name: (panel: ColorPanel) => string): Html {
  return table(
    ['Rms over seen pixels', 'Pure', 'Filtered', 'Estimated', 'Estimated − pure', 'Estimated − filtered'],
    panels.map((panel) => [
      name(panel),
      ...[panel.pure, panel.filtered, panel.estimated, panel.estimatedMinusPure, panel.estimatedMinusFiltered].map(
        (map) => map?.rms,
      ),
    ]),
  );
}
