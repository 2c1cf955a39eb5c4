// The pictures of the worked example, for the reference's report and for docs/method.md.
import { range } from '../../engine/vectors.js';
import type { Example } from '../../properties/example/result.js';
import { isFailure, type PropertyResult } from '../../properties/result.js';
import { chart } from '../parts/chart.js';
import { html, type Content, type Html } from '../parts/html.js';
import { matrices } from '../parts/matrix.js';
import { countOf, formatNumber } from '../parts/numbers.js';
import { badge, grid, paragraph, section } from '../parts/page.js';
import { skyMaps } from '../parts/sky-maps.js';

/** Rounding leaves a null eigenvalue near this share of the largest, or at exactly zero. */
const FLOOR = 1e-17;
const HISTOGRAM_STEP = 0.5;

export const EXAMPLE_FIGURES = {
  idea: ({ bins }: Example): Html =>
    skyMaps(
      [0, bins.length >> 1, bins.length - 1].map((f) => ({
        title: `Wavelength ${bins[f].wavelength}: the peaks read ${formatNumber(bins[f].reading, 2)}`,
        map: bins[f].sky,
        marks: bins[f].peaks,
      })),
      { unit: 'The sky at three wavelengths. Rings are the peaks of the beam, all at one moment', covering: 1 },
    ),
  colors: ({ bins, colors, eigenvalues }: Example): Html =>
    chart({
      title: 'The colors',
      x: { label: 'Wavelength (rad)' },
      y: { label: 'Weight' },
      series: colors.map((color, i) => ({
        label: `${i + 1} (${formatNumber(eigenvalues[i] / eigenvalues[0], 2)})`,
        points: color.map((y, f) => ({ x: bins[f].wavelength, y })),
      })),
      caption: 'In brackets: how precisely it is measured (its eigenvalue), against the first.',
    }),
  orthogonal: ({ gram, colors }: Example): Html =>
    matrices(
      [{ title: 'U Uᵀ', rows: gram }],
      colors.map((_, i) => ({ label: `color ${i + 1}`, size: gram.length / colors.length })),
      `${gram.length / colors.length} pixels of each color. The largest departure from the identity is ` +
        `${formatNumber(Math.max(...gram.flatMap((row, i) => row.map((value, j) => Math.abs(value - Number(i === j))))), 2)}.`,
    ),
  blocks: ({ coupling, bins }: Example): Html =>
    matrices(
      [
        { title: 'The whole sky, at all angles', rows: coupling.full },
        { title: 'Half the sky', rows: coupling.half },
      ],
      range(3).map((l) => ({ label: `l = ${l}`, size: (2 * l + 1) * bins.length })),
      `How alike the data of two sky modes are. Each small block is one (l, m), with its ${bins.length} bins.`,
    ),
  ranks: ({ spectra, bins }: Example): Html =>
    chart({
      title: 'The eigenvalues of each block',
      x: {
        label: 'Multipole l (predicted rank)',
        min: -0.5,
        max: spectra.length - 0.5,
        ticks: spectra.map(({ predictedRank }, l) => `${l} (${predictedRank})`),
      },
      y: { label: 'Eigenvalue, over the largest', log: true },
      series: [true, false].map((seen) => ({
        label: seen ? 'Predicted to be seen' : 'Predicted to be null',
        style: 'markers',
        points: spectra.flatMap(({ eigenvalues, predictedRank }, l) =>
          eigenvalues
            .map((value, i) => ({ x: l + 0.08 * (i - (bins.length - 1) / 2), y: Math.max(Math.abs(value), FLOOR) }))
            .filter((_, i) => i < predictedRank === seen),
        ),
      })),
      caption: 'Values near 1e-16 are zero but for rounding.',
    }),
  filtering: ({ maps }: Example): Html =>
    skyMaps(
      [
        { title: 'Pure: the true sky', map: maps.pure },
        { title: 'Filtered: the part that can be seen', map: maps.filtered },
        { title: 'Estimated from noisy data', map: maps.estimated },
      ],
      { unit: 'Color 2', covering: 1 },
    ),
  difference: (example: Example): Html =>
    grid(
      skyMaps([{ title: 'Estimated − filtered', map: example.maps.difference }], { unit: 'Color 2', covering: 1 }),
      histogram(example),
    ),
};

const NAMED: [id: string, title: string, meaning: string, figure: keyof typeof EXAMPLE_FIGURES][] = [
  [
    'colors.orthogonal',
    'U is orthogonal',
    'U turns the maps of the wavelength bins into maps of colors, which are weighted sums of them. Nothing is lost on the way.',
    'orthogonal',
  ],
  [
    'isotropy.block-diagonal',
    'Under isotropic sampling, the precision is block diagonal',
    'A scan of all directions at all angles mixes the bins within a spherical harmonic, and nothing else. The block over bins, Cₗ, is the same for every m. (It is not a power spectrum.)',
    'blocks',
  ],
  [
    'rank.generic',
    'The null space of Cₗ has dimension Nf − (2l + 1)',
    'At multipole l the beam has only 2l + 1 numbers with which to tell Nf bins apart. The other colors leave no trace in the data.',
    'ranks',
  ],
  [
    'difference.chi-squared',
    'The filtered difference is noise',
    'The estimate, less the part of the true sky that the scan can see, is noise of the expected size.',
    'difference',
  ],
];

/** The four properties that the method rests on: how each fared, and a picture of it in the worked example. */
export function namedProperties(example: Example, properties: readonly PropertyResult[]): Html {
  return section(
    'The four properties that the method rests on',
    paragraph(
      `The pictures are of one small example: ${example.bins.length} wavelength bins, a beam of three peaks, and `,
      `${formatNumber(example.samples)} samples. The verdicts are from the generated cases.`,
    ),
    NAMED.map(([id, title, meaning, figure]) => [
      html`<h3>${title} ${outcome(properties.find((property) => property.id === id))}</h3>`,
      paragraph(meaning, html` <code>${id}</code>`),
      EXAMPLE_FIGURES[figure](example),
    ]),
  );
}

function outcome(result?: PropertyResult): Content {
  if (result?.status === 'passed') return badge('good', `passed on ${countOf(result.cases, 'case')}`);
  return result && isFailure(result) ? badge('bad', result.status) : badge('neutral', 'not tested');
}

function histogram({ scaledDifference: values, chiSquared, degreesOfFreedom }: Example): Html {
  const edges = range(16).map((i) => (i - 8) * HISTOGRAM_STEP);
  const gaussian = (x: number): number =>
    (values.length * HISTOGRAM_STEP * Math.exp(-(x ** 2) / 2)) / Math.sqrt(2 * Math.PI);
  const steps = edges.flatMap((low) => {
    const y = values.filter((value) => value >= low && value < low + HISTOGRAM_STEP).length;
    return [low, low + HISTOGRAM_STEP].map((x) => ({ x, y }));
  });
  return chart({
    title: 'Its histogram',
    x: { label: 'Difference, over the expected noise' },
    y: { label: 'Pixels' },
    series: [
      { label: 'Measured', points: steps },
      { label: 'Expected', style: 'dashed', points: range(41).map((i) => ({ x: i / 5 - 4, y: gaussian(i / 5 - 4) })) },
    ],
    caption:
      `Over all bins χ² is ${formatNumber(chiSquared)}, where noise gives ` +
      `${degreesOfFreedom} ± ${formatNumber(Math.sqrt(2 * degreesOfFreedom), 2)}.`,
  });
}
