import { signalOverError, usableOf, type Channel, type ColorsResult } from '../../jobs/colors/result.js';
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
  const { solvedFor } = forecast;
  const leak = leakSentence(result);
  return {
    title: `Colors of ${scenarioName(scenario)}`,
    tone: leak || (solvedFor ?? forecast.colors).every(({ rms }) => rms === null) ? 'warn' : 'neutral',
    verdict: [usableSentence(result), leak].filter(Boolean).join(' '),
    body: [
      section(
        solvedFor ? 'The errors of the maps that are solved for' : 'The errors of each color',
        errorTable(
          solvedFor ? 'Map' : 'Color',
          solvedFor?.map(({ name }) => name) ?? colorNames,
          solvedFor ?? forecast.colors,
        ),
        paragraph(
          'Figures are the rms of the mean intensity over one pixel. The paper’s eq. 2.11 gives the noise of one map with the others ',
          'known. A solve knows none of them, so its noise is larger. ',
          forecast.colors[0].leakRms !== undefined && leakNote(result),
        ),
        paragraph(caveats(result)),
      ),
      solvedFor && section('All the colors instead', errorTable('Color', colorNames, forecast.colors)),
      section(
        'The isotropic colors',
        grid(
          colorsChart(result),
          chart({
            title: 'Figure of merit',
            x: { label: 'Color' },
            y: { label: 'Eigenvalue / largest', log: true },
            series: [{ label: 'Eigenvalue', points: indexed(relative, 1) }],
            caption: `Eigenvalues of Σ (2l + 1) Cₗ up to l = ${result.lmax} (eq. 2.18). The paper counts those of at least ${USEFUL} as useful: here ${useful} of ${eigenvalues.length}.`,
          }),
        ),
      ),
      section(
        `${countOf(forecast.subBands.length, 'equal sub-band')} instead`,
        paragraph(
          'Here only the sub-bands are solved for, as if the sky were constant within each; what varies inside one ',
          'adds to the leak. Each is scaled to unit norm, like a color. Sub-bands whose signal over error is at least ',
          `${forecast.signalToNoise}: ${forecast.usableSubBands}.`,
        ),
        errorTable(bandAxis(scenario).label, subBandNames, forecast.subBands),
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

const inWords = (items: readonly string[]): string => new Intl.ListFormat('en-GB').format(items);

function usableSentence({ forecast: { colors, solvedFor, signalToNoise } }: ColorsResult): string {
  const channels = solvedFor ?? colors;
  if (channels.every(({ rms }) => rms === null))
    return 'There are no more data than unknowns, so the errors cannot be forecast.';
  const usable = usableOf(channels, signalToNoise).map((i) => solvedFor?.[i].name ?? String(i + 1));
  const which = solvedFor ? inWords(usable) : `${usable.length === 1 ? 'color' : 'colors'} ${inWords(usable)}`;
  const error = channels[0].leakRms === undefined ? 'noise' : 'error (noise and leak)';
  return usable.length > 0
    ? `In one pixel, the signal over the ${error} is at least ${signalToNoise} for ${which}.`
    : `In one pixel, the signal over the ${error} is under ${signalToNoise} for every ${solvedFor ? 'map' : 'color'}.`;
}

/** Color 1 is all but the gray map, which is no false color. */
function leakSentence({ scenario, forecast: { colors, solvedFor } }: ColorsResult): string | undefined {
  const named = solvedFor ?? colors.map((color, i) => ({ ...color, name: `color ${i + 1}` })).slice(1, DRAWN);
  const worst = named
    .map(({ name, rms, leakRms = 0 }) => ({ name, overNoise: rms ? leakRms / rms : 0 }))
    .toSorted((a, b) => b.overNoise - a.overNoise)
    .at(0);
  if (!worst || worst.overNoise <= 1) return undefined;
  const cure =
    (scenario.interpolation ?? 'nearest') === 'nearest'
      ? 'Try "interpolation": "bilinear-gray"'
      : `Try a higher nside${scenario.sky.fwhmDeg ? '' : ', with the width of the beam’s peaks in sky.fwhmDeg'}`;
  return `A smooth sky leaks into ${worst.name}, by ${formatNumber(worst.overNoise, 2)} times its noise. ${cure}.`;
}

function leakNote({ scenario: { sky, interpolation = 'nearest' } }: ColorsResult): Content {
  return [
    `The leak is the error that remains without any noise, because a real sky varies within each pixel. It is for "interpolation": "${interpolation}". `,
    sky.nside === undefined &&
      'The scenario’s sky is taken as smooth, with no detail finer than its pixels. Finer detail adds to the leak, and a wide beam lessens it: sky.nside and sky.fwhmDeg describe both.',
  ];
}

function caveats({ scenario, forecast, simulations }: ColorsResult): Content {
  return [
    forecast.skyShare < 1 &&
      `The scan covers ${formatNumber(100 * forecast.skyShare, 2)} % of the sky, and the forecast is for a full sky of the same depth. With the edge of the map, expect two or three times its noise and leak, and more in color 1. `,
    scenario.polarization &&
      (scenario.polarization.halfWavePlate
        ? 'Q and U have about √2 times as much noise. '
        : 'With no half-wave plate the beam confuses I, Q and U, so expect more than this in all three. '),
    (scenario.noise.oneOverF ?? scenario.baselines) && 'The forecast counts the white noise only, with no baselines. ',
    simulations
      ? `${countOf(simulations.count, 'simulation')} of the actual scan and noise measured it too${simulations.converged ? '' : ', but did not all converge'}.`
      : '--simulations measures the noise on the actual scan, and with sky.nside the leak too.',
  ];
}

const COLUMNS: [title: string, value: (channel: Channel) => number | null | undefined][] = [
  ['Noise, others known', (own) => own.conditionalRms],
  ['Noise, all solved for', (own) => own.rms],
  ['Simulated noise', (own) => own.simulatedRms],
  ['Leak', (own) => own.leakRms],
  ['Simulated leak', (own) => own.simulatedLeakRms],
  ['Signal', (own) => own.signalRms],
  ['Signal / error', signalOverError],
];

function errorTable(heading: string, names: readonly string[], channels: readonly Channel[]): Html {
  const columns = COLUMNS.filter(([, value]) => channels.some((channel) => value(channel) !== undefined));
  return table(
    [heading, ...columns.map(([title]) => title)],
    channels.slice(0, LISTED).map((channel, i) => [names[i], ...columns.map(([, value]) => value(channel) ?? null)]),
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
