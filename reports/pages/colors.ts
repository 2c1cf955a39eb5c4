import type { Channel, ColorsResult } from '../../jobs/colors/result.js';
import { chart, indexed } from '../parts/chart.js';
import { bandAxis, colorsChart, scenarioName, scenarioSection } from '../parts/experiment.js';
import type { Content, Html } from '../parts/html.js';
import { countOf, formatNumber } from '../parts/numbers.js';
import { grid, paragraph, section, type Report } from '../parts/page.js';
import { table } from '../parts/table.js';
import { separationSection } from './separation.js';

/** The paper counts a color as useful down to this share of the best eigenvalue. */
const USEFUL = 0.1;
const LISTED = 8;
const DRAWN = 3;

export function colorsReport(result: ColorsResult): Report {
  const { scenario, eigenvalues, forecast, binCenters } = result;
  const relative = eigenvalues.map((value) => value / eigenvalues[0]);
  const useful = relative.filter((value) => value >= USEFUL).length;
  const colorNames = forecast.colors.map((_, i) => `Color ${i + 1}`);
  const subBandNames = forecast.subBands.map(({ firstBin, lastBin }) =>
    [...new Set([firstBin, lastBin])].map((f) => formatNumber(binCenters[f], 4)).join(' to '),
  );
  const solvable = forecast.crowding < 1;
  return {
    title: `Colors of ${scenarioName(scenario)}`,
    tone: solvable ? 'neutral' : 'warn',
    verdict:
      `Colors with an eigenvalue of at least ${USEFUL} of the largest: ${useful} of ${eigenvalues.length}. ` +
      (solvable
        ? `With a signal-to-noise of at least ${forecast.signalToNoise} in a pixel: ${forecast.usableColors}.`
        : 'There are no more data than unknowns, so their noise cannot be forecast.'),
    body: [
      section(
        'The isotropic colors',
        grid(
          colorsChart(result),
          chart({
            title: 'Figure of merit',
            x: { label: 'Color' },
            y: { label: 'Eigenvalue / largest', log: true },
            series: [{ label: 'Eigenvalue', points: indexed(relative, 1) }],
            caption: `Eigenvalues of Σ (2l + 1) Cₗ up to l = ${result.lmax} (eq. 2.18).`,
          }),
        ),
      ),
      section(
        'The noise of each color',
        paragraph(
          'The paper’s eq. 2.11 is the noise of one color with the others known. A solve knows none of them, so its ',
          'noise is larger. Figures are the rms of intensity in one pixel. ',
          caveats(result),
        ),
        noiseTable('Color', colorNames, forecast.colors),
      ),
      section(
        `${countOf(forecast.subBands.length, 'equal sub-band')} instead`,
        paragraph(
          'Here only the sub-bands are solved for, as if the sky were constant within each; what varies inside one ',
          `becomes a bias, which is not counted. Each is scaled to unit norm, like a color. Sub-bands with a signal-to-noise of at least `,
          `${forecast.signalToNoise}: ${forecast.usableSubBands}.`,
        ),
        noiseTable(bandAxis(scenario).label, subBandNames, forecast.subBands),
        solvable &&
          grid(
            powerChart('Noise power of the colors', colorNames, forecast.colors),
            powerChart('Noise power of the sub-bands', subBandNames, forecast.subBands),
          ),
      ),
      forecast.separation && separationSection(result, forecast.separation),
      scanSection(result),
      scenarioSection(
        scenario,
        ['Samples', result.samples],
        ['Noise sigma', result.sigma],
        ['Unknowns / data', forecast.crowding],
      ),
    ],
  };
}

function caveats({ scenario, forecast, simulations }: ColorsResult): Content {
  return [
    forecast.skyShare < 1 &&
      `The scan covers ${formatNumber(100 * forecast.skyShare, 2)} % of the sky, and the forecast is for a full sky of the same depth: expect more noise than this, most of all near the rim. `,
    scenario.polarization && 'Q and U have about √2 times as much. ',
    scenario.noise.oneOverF && 'The forecast counts the white noise only. ',
    simulations &&
      `${countOf(simulations.count, 'simulation')} of the actual scan and noise measured it too${simulations.converged ? '' : ', but did not all converge'}.`,
  ];
}

function noiseTable(heading: string, names: readonly string[], channels: readonly Channel[]): Html {
  const simulated = channels.some(({ simulatedRms }) => simulatedRms !== undefined);
  return table(
    [
      heading,
      'Noise, others known',
      'Noise, all solved for',
      ...(simulated ? ['Simulated'] : []),
      'Signal',
      'Signal / noise',
    ],
    channels
      .slice(0, LISTED)
      .map(({ conditionalRms, rms, simulatedRms, signalRms }, i) => [
        names[i],
        conditionalRms,
        rms,
        ...(simulated ? [simulatedRms] : []),
        signalRms,
        rms && signalRms / rms,
      ]),
  );
}

function powerChart(title: string, names: readonly string[], channels: readonly Channel[]): Html {
  return chart({
    title,
    x: { label: 'Multipole l', log: true, min: 1, max: Math.max(2, channels[0].noisePower.length) },
    y: { label: 'Nₗ (signal units² sr)', log: true },
    series: channels
      .slice(0, DRAWN + 1)
      .map(({ noisePower }, i) => ({ label: names[i], points: indexed(noisePower, 1) })),
  });
}

function scanSection({ scenario, forecast: { scanColors }, colors, binCenters }: ColorsResult): Html {
  const curve = (v: readonly number[]): { x: number; y: number }[] => v.map((y, f) => ({ x: binCenters[f], y }));
  return section(
    'The colors of the actual scan',
    paragraph(
      'These are the eigenvectors of the trace over pixels (eq. 2.13). Delta peaks have power at every l, so they ',
      'differ a little from the isotropic colors even on a full sky. Colors with close eigenvalues mix freely: their ',
      'overlap is then low, and the last column tells whether that costs anything.',
    ),
    grid(
      chart({
        title: 'This scan (solid) and isotropic (dashed)',
        x: bandAxis(scenario),
        y: { label: 'Weight' },
        series: scanColors.slice(0, DRAWN).flatMap(({ color }, i) => [
          { label: `${i + 1}`, color: i, points: curve(color) },
          { label: `${i + 1}, isotropic`, color: i, style: 'dashed' as const, points: curve(colors[i]) },
        ]),
      }),
      table(
        ['Color', 'Eigenvalue / largest', 'Overlap with isotropic', 'Merit of the first isotropic colors / best'],
        scanColors
          .slice(0, LISTED)
          .map(({ eigenvalue, overlap, meritShare }, i) => [i + 1, eigenvalue, overlap, meritShare]),
      ),
    ),
  );
}
