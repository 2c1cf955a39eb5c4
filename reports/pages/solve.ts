import type { ColorPanel, Comparison, SolveResult } from '../../jobs/solve/result.js';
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
    tone: result.stopReason !== 'converged' ? 'bad' : comparison?.noiseTest?.passed === false ? 'warn' : 'good',
    verdict: verdict(result),
    body: [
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
        'Color maps',
        panels.map((panel) => [html`<h3>${name(panel)}</h3>`, panelMaps(panel, result.unit)]),
      ),
      section(
        'The solve',
        grid(
          residualChart(
            [['Estimate', result], ...(comparison ? [['Filtered signal', comparison.filter] as const] : [])],
            scenario.solver.tolerance,
          ),
          colorsChart(result),
        ),
        hitsMap(result.hits),
      ),
      scenarioSection(
        scenario,
        ['Samples', result.samples],
        ['Flagged values', result.flaggedSamples],
        ['Noise sigma', result.sigma],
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

function verdict({ stopReason, iterations, residual, scenario, comparison }: SolveResult): string {
  const reached = `${countOf(iterations, 'iteration')}, at a residual of ${formatNumber(residual, 2)}`;
  const missed = `${reached} (tolerance ${formatNumber(scenario.solver.tolerance)})`;
  const test = comparison?.noiseTest;
  switch (stopReason) {
    case 'converged':
      return `Converged after ${reached}.${test ? ` The filtered difference ${test.passed ? 'passes' : 'fails'} its noise test.` : ''}`;
    case 'max-iterations':
      return `Not converged: stopped after ${missed}. Raise solver.maxIterations or the tolerance.`;
    case 'stagnated':
      return `Not converged: rounding stopped all progress after ${missed}. Raise solver.tolerance.`;
    case 'interrupted':
      return `Not converged: interrupted after ${missed}. The maps are as far as it got.`;
  }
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
