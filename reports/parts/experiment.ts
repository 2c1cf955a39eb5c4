// Parts that several reports on a scenario share.
import type { Convergence, PackedMap } from '../../harness/results/result.js';
import type { Scenario } from '../../harness/scenario/schema/scenario.js';
import type { ColorsResult } from '../../jobs/colors/result.js';
import { chart, indexed, type Axis } from './chart.js';
import type { Content, Html } from './html.js';
import { formatNumber } from './numbers.js';
import { folded, preformatted, section } from './page.js';
import { skyMaps } from './sky-maps.js';
import { facts } from './table.js';

const COLORS_DRAWN = 4;

export function scenarioName(scenario: Scenario): string {
  return scenario.name ?? 'a scenario';
}

export function scenarioSection(scenario: Scenario, ...more: (readonly [string, Content])[]): Html {
  const { nside, band, antenna, scan, sky, seed, baselines, solveFor } = scenario;
  return section(
    'Scenario',
    facts([
      ['nside', nside],
      ['Band', `${formatNumber(band.min, 5)} to ${formatNumber(band.max, 5)} ${band.unit ?? 'rad'}`],
      ['Bins', band.bins],
      ['Antenna', antenna.kind],
      ['Detectors', scenario.detectors?.length],
      ['Polarization', scenario.polarization && 'I, Q, U'],
      ['Scan', scan.kind],
      ['Noise', scenario.noise.oneOverF ? 'white and 1/f' : 'white'],
      [
        'Baselines',
        baselines && (baselines.samples ? `${baselines.samples} samples` : `${String(baselines.seconds)} s`),
      ],
      ['Interpolation', scenario.interpolation],
      ['Solved for', solveFor && Object.keys(solveFor).join()],
      ['External maps', scenario.externalMaps?.length],
      ['Wiener prior rms', scenario.solver.priorRms],
      ['Sky', sky.kind],
      ['Seed', String(seed)],
      ...more,
    ]),
    folded('As JSON, with the defaults', preformatted(JSON.stringify(scenario, null, 2))),
  );
}

export function colorsChart(result: Pick<ColorsResult, 'scenario' | 'binCenters' | 'colors' | 'eigenvalues'>): Html {
  const { binCenters, colors, eigenvalues } = result;
  return chart({
    title: 'The best colors',
    x: bandAxis(result.scenario),
    y: { label: 'Weight' },
    series: colors.slice(0, COLORS_DRAWN).map((v, i) => ({
      label: `${i + 1} (${formatNumber(eigenvalues[i] / eigenvalues[0], 2)})`,
      points: v.map((y, f) => ({ x: binCenters[f], y })),
    })),
    caption:
      'The weight of each bin in each color. In brackets: its eigenvalue over color 1’s. That is how well it would be measured if the other colors were known; a solve does worse.',
  });
}

export function bandAxis({ band }: Scenario): Axis {
  return { label: band.unit === 'GHz' ? 'Frequency (GHz)' : 'Wavelength (rad)' };
}

export function residualChart(
  solves: readonly (readonly [label: string, Omit<Convergence, 'stopReason'>])[],
  tolerance: number,
): Html {
  const last = Math.max(...solves.map(([, { iterations }]) => iterations));
  return chart({
    title: 'Residual',
    x: { label: 'Iteration' },
    y: { label: 'Residual, relative to the start', log: true },
    series: [
      ...solves.map(([label, { residualHistory }]) => ({ label, points: indexed(residualHistory) })),
      { label: 'Tolerance', style: 'dashed', color: 6, points: [0, last].map((x) => ({ x, y: tolerance })) },
    ],
    caption:
      'How well the least-squares equations hold. On part of the sky it can be small while the maps are still off.',
  });
}

export function hitsMap(map: PackedMap): Html {
  return skyMaps([{ title: 'Hits', map }], {
    scale: 'positive',
    covering: 1,
    unit: 'how often a peak of the beam fell in each pixel, over all bins',
  });
}
