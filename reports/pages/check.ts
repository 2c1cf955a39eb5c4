import type { CheckResult, ColorError, Profile } from '../../jobs/check/result.js';
import { chart } from '../parts/chart.js';
import { scenarioName, scenarioSection } from '../parts/experiment.js';
import { html, type Content, type Html } from '../parts/html.js';
import { formatNumber } from '../parts/numbers.js';
import { folded, grid, paragraph, section, type Report } from '../parts/page.js';
import { skyMaps } from '../parts/sky-maps.js';
import { facts, table } from '../parts/table.js';
import { colorName, verdictOf } from './check-words.js';

const TONES = { passed: 'good', failed: 'bad', undecided: 'warn' } as const;

export function checkReport(result: CheckResult): Report {
  const { scenario, verdict, fit, byTime, byDetector, ours } = result;
  return {
    title: `Check of maps of ${scenarioName(scenario)}`,
    tone: verdict === 'passed' && !fit.fits ? 'warn' : TONES[verdict],
    verdict: verdictOf(result),
    body: [
      figures(result),
      result.covariance && errorBars(result.covariance),
      onTheSky(result),
      result.transfer && section('What the filter takes', transferChart(result.transfer)),
      byDetector &&
        section(
          'In the data',
          grid(
            byTime && profileChart('By time', 'Stretch of samples', byTime),
            byDetector.length > 1 && profileChart('By detector', 'Detector', byDetector),
          ),
        ),
      section(
        'Against our maps',
        paragraph(
          `The maps differ from ours by ${formatNumber(result.difference, 2)} of their norm. The error that the data `,
          `can see is ${formatNumber(result.visibleDifference, 2)} of it. In the null space, which they cannot see, any `,
          'value is as good as another.',
        ),
      ),
      scenarioSection(scenario, ['Engine', result.engine], ['Our iterations', ours.iterations]),
    ],
  };
}

function figures({ error, fit, mask, residual, tolerance, toleranceMet, noiseOverBest, doubt }: CheckResult): Html {
  const [low, high] = [formatNumber(error.bounds?.[0] ?? 0, 2), error.bounds?.[1] ?? 0];
  return facts([
    ['Error over noise', `${formatNumber(error.value, 2)} (limit ${formatNumber(error.limit)})`],
    [
      'Proven bounds',
      error.bounds && (high < Number.MAX_VALUE ? `${low} to ${formatNumber(high, 2)}` : `at least ${low}`),
    ],
    ['Mean over all modes', formatNumber(error.overall, 2)],
    [
      'From our maps, in modes too noisy to judge',
      error.unjudged !== undefined && doubt !== 'unsettled' && formatNumber(error.unjudged, 2),
    ],
    [
      'Residual',
      formatNumber(residual, 2) + (toleranceMet === undefined ? '' : ` (tolerance ${formatNumber(tolerance)})`),
    ],
    ['Chi-squared per degree of freedom, best maps', fit.degreesOfFreedom > 0 && fit.chiSquared / fit.degreesOfFreedom],
    ['Noise, over that of the best maps', noiseOverBest],
    ['Masked cells (pixels times bins)', `${formatNumber(mask.cells)} of ${formatNumber(mask.seenCells)} seen`],
  ]);
}

function onTheSky(result: CheckResult): Html {
  const name = (entry: ColorError): string => colorName(result, entry).replace(/^./, (first) => first.toUpperCase());
  const degrees = (radians: number): number => (radians * 180) / Math.PI;
  const { colorErrors, mapErrors, unit = 'signal units' } = result;
  const rows = (entries: readonly ColorError[], kind = 'Color'): Html =>
    table(
      [
        kind,
        'Error over noise',
        'Rms of the error',
        'Noise',
        'Our rms',
        'Worst pixel',
        'Its error',
        'Over its noise',
        'theta (°)',
        'phi (°)',
      ],
      entries.map((entry) => {
        const { error, overNoise = null, pixel, theta, phi } = entry.worst;
        const rms = [entry.errorRms, entry.noiseRms ?? null, entry.rms];
        return [
          name(entry),
          entry.overNoise ?? null,
          ...rms,
          String(pixel),
          error,
          overNoise,
          degrees(theta),
          degrees(phi),
        ];
      }),
    );
  const pictures = (mapErrors ?? colorErrors).flatMap((entry): Content[] => {
    const { errorMap: map, overNoise } = entry;
    const title = name(entry) + (overNoise === undefined ? '' : `: error over noise ${formatNumber(overNoise, 2)}`);
    return map ? [skyMaps([{ title, map }], { unit: `error, in ${unit}`, covering: 1 })] : [];
  });
  const intro = `The maps less the right ones, on well-seen pixels that are not masked. Sizes are in ${unit}. `;
  if (mapErrors) {
    const ofMixes = paragraph(
      'The verdict rests on mixes of the maps whose noise is independent. Mix 1 has the least.',
    );
    const mixes = folded('Mixes of the maps', html`${ofMixes}${rows(colorErrors, 'Mix')}`);
    return section('Where the error lies', paragraph(intro), grid(pictures), rows(mapErrors, 'Map'), mixes);
  }
  const [weak, hasColors] = [colorErrors.filter(({ judged }) => judged === false), result.scenario.band.bins > 1];
  return section(
    'Where the error lies',
    paragraph(intro, hasColors && 'A color is a mix of the bins; color 1 is the one with the least noise.'),
    grid(pictures),
    rows(
      colorErrors.filter(({ judged }) => judged !== false),
      hasColors ? 'Color' : 'Map',
    ),
    weak.length > 0 && folded('Weaker colors, which are held to less', rows(weak)),
  );
}

const KINDS = { covariance: 'a covariance', inverse: 'an inverse covariance', rms: 'an rms' };

function errorBars({ kind, limit, pixels, draws, factors }: NonNullable<CheckResult['covariance']>): Html {
  return section(
    'Error bars',
    paragraph(
      `The file was read as ${KINDS[kind]}, and compared with ${draws} maps of simulated noise in ${formatNumber(pixels)} pixels. `,
      `The true noise must be within ${formatNumber(100 * limit)} % of the claimed, give or take three standard errors.`,
    ),
    table(
      ['In', 'True rms over claimed', 'Standard error', 'Verdict'],
      factors.map(({ name, factor, scatter, passed }) => [name, factor, scatter, passed ? 'passed' : 'failed']),
    ),
  );
}

function transferChart(transfer: NonNullable<CheckResult['transfer']>): Html {
  return chart({
    title: 'Power kept by filter-and-bin',
    x: { label: 'Multipole l', log: true },
    y: { label: 'Power in the maps over that in the sky', min: 0 },
    series: [{ label: 'Intensity', points: transfer.map(({ from, to, kept }) => ({ x: (from + to) / 2, y: kept })) }],
    caption: 'Simulated for a white sky, on the well-seen pixels. Each point is an octave of l.',
  });
}

/** More names than this do not fit on an axis. */
const MAX_TICKS = 8;

function profileChart(title: string, label: string, profile: Profile): Html {
  const series = (name: string, of: 'error' | 'misfit'): Parameters<typeof chart>[0]['series'][number] => ({
    label: name,
    points: profile.flatMap((part, i) => (part[of] > 0 ? [{ x: i + 1, y: part[of] }] : [])),
    style: 'markers',
  });
  const named = profile.length <= MAX_TICKS;
  return chart({
    title,
    x: {
      label,
      min: 0,
      max: profile.length + 1,
      ticks: named ? Object.fromEntries(profile.map(({ name }, i) => [i + 1, name])) : undefined,
    },
    y: { label: 'Rms over the white noise', min: 0 },
    series: [series('What the error adds', 'error'), series('What the best maps leave', 'misfit')],
    caption: named
      ? undefined
      : html`The first is ${profile[0].name}, and the last ${profile[profile.length - 1].name}.`,
  });
}
