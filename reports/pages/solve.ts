import { SETTLED_ERROR, type PackedMap } from '../../harness/results/result.js';
import type { ColorPanel, Comparison, SolveResult } from '../../jobs/solve/result.js';
import { chart } from '../parts/chart.js';
import { bandAxis, colorsChart, hitsMap, residualChart, scenarioName, scenarioSection } from '../parts/experiment.js';
import { html, type Content, type Html } from '../parts/html.js';
import { countOf, formatNumber, formatSeconds } from '../parts/numbers.js';
import { badge, folded, grid, paragraph, section, type Report } from '../parts/page.js';
import { skyMaps } from '../parts/sky-maps.js';
import { table } from '../parts/table.js';
import { noiseSection, splitSection } from './solve-noise.js';
import { panelName, solveVerdict } from './solve-words.js';

export function solveReport(result: SolveResult): Report {
  const { scenario, comparison, panels, solvedFor } = result;
  const name = (panel: ColorPanel): string => panelName(result, panel);
  return {
    title: `Maps of ${scenarioName(scenario)}`,
    ...solveVerdict(result),
    body: [
      splitSection(result),
      noiseSection(result),
      section(
        solvedFor ? 'Maps' : 'Color maps',
        html`<p class="caption">
          ${!solvedFor && 'A color is a weighted sum of the frequency bins; color 1 is the best measured.'}
          ${comparison && 'The pure signal is the true sky, and the filtered signal is the part of it that the scan can see.'}
        </p>`,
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
          errorChart(result),
          residualChart(
            [['Estimate', result], ...(comparison ? [['Filtered signal', comparison.filter] as const] : [])],
            scenario.solver.tolerance,
          ),
          solvedFor ? spectraChart(result) : scenario.band.bins > 1 && colorsChart(result),
        ),
        hitsMap(result.hits),
      ),
      scenarioSection(
        scenario,
        ['Samples', result.samples],
        ['Flagged data values', result.flaggedSamples],
        ['White noise in one sample', result.sigma],
        ['Frame', result.frame],
        ['Engine', result.engine],
        ['MPI ranks', result.ranks?.length],
        ['Time', formatSeconds(result.seconds)],
      ),
    ],
  };
}

/** The estimate beside the signal that it should match, on one scale. The rest is folded away. */
function panelMaps(panel: ColorPanel, unit = 'in the unit of the data'): Content {
  const row = (...maps: (readonly [title: string, map?: PackedMap])[]): Html =>
    skyMaps(
      maps.flatMap(([title, map]) => (map ? [{ title, map }] : [])),
      { unit },
    );
  return [
    row(['Estimated', panel.estimated], ['Filtered signal', panel.filtered]),
    panel.pure &&
      folded(
        'The pure signal, and the differences',
        row(['Pure signal', panel.pure]),
        row(['Estimated − filtered', panel.estimatedMinusFiltered], ['Estimated − pure', panel.estimatedMinusPure]),
      ),
  ];
}

function noiseNote({ noiseRms, leakRms = 0, estimated }: ColorPanel): Content {
  if (noiseRms !== undefined && leakRms > noiseRms) {
    return html`<p class="note warn">
      The sky’s detail within its pixels leaks about ${formatNumber(leakRms, 2)} rms into this map, whose noise is
      ${formatNumber(noiseRms, 2)}.
    </p>`;
  }
  // Signal and noise add in quadrature.
  if (noiseRms === undefined || 2 * noiseRms ** 2 <= estimated.rms ** 2) return false;
  return html`<p class="note warn">
    This map is mostly noise: noise alone gives an rms of ${formatNumber(noiseRms, 2)}, and the map has
    ${formatNumber(estimated.rms, 2)}.
  </p>`;
}

function spectraChart({ scenario, binCenters, solvedFor = [] }: SolveResult): Html {
  return chart({
    title: 'What was solved for',
    x: bandAxis(scenario),
    y: { label: 'Brightness, over its largest' },
    series: solvedFor.map(({ name, spectrum }) => ({
      label: name,
      points: spectrum.map((y, f) => ({ x: binCenters[f], y: y / Math.max(...spectrum.map(Math.abs)) })),
    })),
    caption: 'How each map shows in each frequency bin.',
  });
}

function errorChart({ solverErrorHistory }: SolveResult): Content {
  const points = solverErrorHistory.filter(([, y]) => y > 0).map(([x, y]) => ({ x, y }));
  if (points.length < 2) return false;
  const limit = [0, points[points.length - 1].x].map((x) => ({ x, y: SETTLED_ERROR }));
  return chart({
    title: 'Convergence, in units of the noise',
    x: { label: 'Iteration' },
    y: { label: 'Solver’s error / noise', log: true },
    series: [
      { label: 'Error', points },
      { label: 'Settled below this', style: 'dashed', color: 6, points: limit },
    ],
    caption: 'How far the maps still are from the exact solution, each time that this was measured.',
  });
}

function comparisonText({ noiseTest, relativeDifference, filter, smooth }: Comparison): Content {
  return [
    paragraph(
      'The scan is blind to some modes, so the estimate is compared with the filtered signal, which lacks them too ',
      `(eq. 2.20 of the paper). Over all bins the two differ by ${formatNumber(relativeDifference, 2)} of the filtered signal.`,
      smooth &&
        ' This sky is smooth. The pure signal is its mean over each pixel, and the filtered signal is the maps of its data without noise, so it holds the leak too.',
      filter.stopReason !== 'converged' && ' The solve for the filtered signal did not converge.',
    ),
    noiseTest &&
      paragraph(
        badge(noiseTest.passed ? 'good' : 'bad', noiseTest.passed ? 'noise test passed' : 'noise test failed'),
        ` The maps’ difference from the ${smooth ? 'filtered signal' : 'true sky'} has χ² = ${formatNumber(noiseTest.chiSquared, 5)}, where `,
        `${countOf(noiseTest.simulations, 'simulation')} of the stated noise give ${formatNumber(noiseTest.expected, 5)} `,
        `on average (two-sided p = ${formatNumber(noiseTest.pValue, 2)}).`,
      ),
  ];
}

function rmsTable(panels: readonly ColorPanel[], name: (panel: ColorPanel) => string): Html {
  const hasLeak = panels.some(({ leakRms }) => leakRms !== undefined);
  return table(
    [
      'Rms over well-seen pixels',
      'Pure',
      'Filtered',
      'Estimated',
      'Estimated − pure',
      'Estimated − filtered',
      'Noise alone',
      ...(hasLeak ? ['Leak, from the data'] : []),
    ],
    panels.map((panel) => [
      name(panel),
      ...[panel.pure, panel.filtered, panel.estimated, panel.estimatedMinusPure, panel.estimatedMinusFiltered].map(
        (map) => map?.rms,
      ),
      panel.noiseRms,
      ...(hasLeak ? [panel.leakRms] : []),
    ]),
  );
}
