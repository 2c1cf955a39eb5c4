import type { Scenario } from '../../harness/scenario/schema/scenario.js';
import type { Separation } from '../../jobs/colors/result.js';
import { chart } from '../parts/chart.js';
import { bandAxis } from '../parts/experiment.js';
import type { Html } from '../parts/html.js';
import { grid, paragraph, section } from '../parts/page.js';
import { table } from '../parts/table.js';

const LISTED = 6;

export function separationSection(
  { scenario, binCenters }: { scenario: Scenario; binCenters: readonly number[] },
  { components, fits }: Separation,
): Html {
  const names = components.map(({ name, referenceGHz }) =>
    referenceGHz ? `${name} at ${referenceGHz} GHz` : name.toUpperCase(),
  );
  return section(
    'Components',
    grid(
      chart({
        title: 'Their spectra over the band',
        x: bandAxis(scenario),
        y: { label: 'Temperature / its mean (CMB units)' },
        series: components.map(({ spectrum }, c) => {
          const mean = spectrum.reduce((a, b) => a + b) / spectrum.length;
          return { label: names[c], points: spectrum.map((value, f) => ({ x: binCenters[f], y: value / mean })) };
        }),
      }),
      table(
        ['What 1 µK adds to', ...names],
        binCenters.slice(0, LISTED).map((_, i) => [`Color ${i + 1}`, ...components.map(({ inColors }) => inColors[i])]),
      ),
    ),
    fits.length === 0
      ? paragraph('The colors cannot separate these components.')
      : [
          paragraph(
            'The errors in one pixel of each component’s map, in µK (CMB), from a fit to the first few color maps:',
          ),
          table(
            [
              'Colors fitted',
              'Component',
              'Noise, if it were alone',
              'Noise, with the others',
              'Cost of separating',
              'Leak',
            ],
            fits.flatMap(({ colors, aloneRms, jointRms, leakRms }) =>
              names.map((name, c) => [
                colors,
                name,
                aloneRms[c],
                jointRms[c],
                jointRms[c] / aloneRms[c],
                leakRms?.[c] ?? null,
              ]),
            ),
          ),
        ],
  );
}
