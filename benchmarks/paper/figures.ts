// The paper's twelve figures and one of ours, as numbers for the report to draw.
import { range, standardDeviation, subtract, sum } from '../../engine/vectors.js';
import { unpackMap } from '../../harness/results/packed-map.js';
import type { PackedMap } from '../../harness/results/result.js';
import type { ColorPanel } from '../../jobs/solve/result.js';
import { USEFUL } from './claims/colors.js';
import { jackknife } from './claims/estimates.js';
import { bandText, mapRow, runParameters, type Drawing, type Parameters, type TitledMap } from './drawing.js';
import { ifMeasured, type Evidence } from './evidence.js';
import { leakFigure } from './leak-figure.js';
import type { Figure, FigureChart, SimulationName, SolveSummary } from './result.js';
import { PATTERN_LABELS, PATTERNS, type HalfSky } from './settings.js';

const NOISE_AXIS = { label: 'N_l / σ² (sr)', log: true };

const FIGURES: [title: string, draw: (evidence: Evidence) => Drawing][] = [
  ['The antenna patterns', patterns],
  ['The ratio of the two largest eigenvalues', eigenvalueRatios],
  ['The colors', colors],
  ['Best color: 2-D interferometer, full sky', colorMaps('2d-full', 0)],
  ['Second color: 2-D interferometer, full sky', colorMaps('2d-full', 1)],
  ['Second color: 1-D interferometer, full sky', colorMaps('1d-full', 1)],
  ['Second color: great circle, full sky', colorMaps('gc-full', 1)],
  ['Second color: 2-D interferometer, half sky', halfSkyMaps('2d-half')],
  ['Second color: 1-D interferometer, half sky', halfSkyMaps('1d-half')],
  ['Second color: great circle, half sky', halfSkyMaps('gc-half')],
  ['One row of the noise covariance: 2-D interferometer, half sky', covarianceRow],
  ['Noise power spectra: 2-D interferometer', noisePower],
  ['Not in the paper: the false color of a smooth sky, and its cure', leakFigure],
];

export function figuresOf(evidence: Evidence): Figure[] {
  return FIGURES.map(([title, draw], i) => ({
    id: `figure-${i + 1}`,
    title,
    ...{ caption: '', parameters: [], solves: [], charts: [], mapRows: [] },
    ...ifMeasured(
      () => draw(evidence),
      (missing) => ({ missing }),
    ),
  }));
}

function patterns(evidence: Evidence): Drawing {
  const { nside, wavelength } = evidence.plan.patterns.input;
  const drawn = evidence.of(evidence.plan.patterns);
  const maps = PATTERNS.toReversed().map((name) => ({
    title: `${PATTERN_LABELS[name]}, ${drawn[name].peaks} peaks`,
    map: drawn[name].map,
  }));
  return {
    caption: 'Each pattern at the middle of the band, scaled to this nside, with its boresight at the center.',
    parameters: [
      ['nside', nside],
      ['Wavelength (rad)', wavelength],
    ],
    mapRows: [{ unit: 'square root of the weight in a pixel, over the largest', scale: 'positive', covering: 1, maps }],
  };
}

function eigenvalueRatios(evidence: Evidence): Drawing {
  const point = (x: number, [first, second]: number[]): { x: number; y: number }[] =>
    second > 0 && Number.isFinite(first / second) ? [{ x, y: first / second }] : [];
  const x = { label: 'Wavelength bins, Nf' };
  const label = 'First / second eigenvalue';
  const summed = PATTERNS.map((name): FigureChart => {
    const { byBins, eigenvalues } = evidence.colors()[name];
    const points = byBins.flatMap(({ bins, summed: top }) => point(bins, top));
    const heights = points.map(({ y }) => y).sort((a, b) => a - b);
    const mark = [...heights.slice(0, 1), ...heights.slice(-1)].map((y) => ({ x: eigenvalues.length, y }));
    const series = [
      { label: 'Sum over l', points },
      { label: "Table I's Nf", style: 'dashed' as const, color: 6, points: mark },
    ];
    return { title: `${PATTERN_LABELS[name]}: summed over l`, x, y: { label }, series };
  });
  const single = PATTERNS.map((name): FigureChart => {
    const { byBins } = evidence.colors()[name];
    const series = byBins[0].byDegree.map(({ l }, i) => ({
      label: `l = ${l}`,
      points: byBins.flatMap(({ bins, byDegree }) => point(bins, byDegree[i].top)),
    }));
    return { title: `${PATTERN_LABELS[name]}: single l`, x, y: { label, log: name !== 'gc' }, series };
  });
  return {
    caption: 'For the sum of eq. 2.18, and for single blocks C_l. A smaller ratio means a better second color.',
    parameters: colorParameters(evidence),
    charts: [...summed, ...single],
  };
}

function colors(evidence: Evidence): Drawing {
  const charts = PATTERNS.map((name): FigureChart => {
    const { colors: vectors, eigenvalues } = evidence.colors()[name];
    const useful = eigenvalues.filter((value) => value >= USEFUL * eigenvalues[0]).length;
    return {
      title: `${PATTERN_LABELS[name]}: colors`,
      x: { label: 'Wavelength bin' },
      y: { label: 'Weight' },
      series: vectors.slice(0, Math.min(useful + 1, 6)).map((v, i) => ({
        label: String(Number((eigenvalues[i] / eigenvalues[0]).toPrecision(3))),
        style: i < useful ? undefined : 'dashed',
        points: v.map((y, x) => ({ x, y })),
      })),
    };
  });
  return {
    caption: `The legend gives each eigenvalue over the largest. The first color below ${USEFUL} is dashed.`,
    parameters: colorParameters(evidence),
    charts,
  };
}

function colorMaps(name: SimulationName, color: number): (evidence: Evidence) => Drawing {
  return (evidence) => {
    const part = evidence.plan.simulations[name];
    const [{ drawn, sigma, solves }] = evidence.of(part);
    const panel = drawn?.panels[color];
    const rows: TitledMap[][] = [
      [
        ['Pure signal', panel?.pure],
        ['Filtered signal', panel?.filtered],
        ['Estimated', panel?.estimated],
      ],
      [
        ['Estimated − pure', panel?.estimatedMinusPure],
        ['Estimated − filtered', panel?.estimatedMinusFiltered],
      ],
    ];
    return {
      caption: 'The differences share a scale of their own. Each rms is over the pixels shown.',
      parameters: [...runParameters(part.input.runs[0]), ['Noise sigma', sigma]],
      solves,
      mapRows: rows.map((maps) => mapRow(0.99, maps)),
    };
  };
}

/** The same data, solved until the maps settle and as far as the cap. */
function halfSkyMaps(name: HalfSky): (evidence: Evidence) => Drawing {
  return (evidence) => {
    const { simulations, settled } = evidence.plan;
    const [[long], [capped]] = [evidence.of(settled[name]), evidence.of(simulations[name])];
    const [late, early] = [long, capped].map(({ drawn }) => drawn?.panels[1]);
    const word = settledWord(long.solves);
    const solved = (panel: ColorPanel | undefined, how: string): TitledMap[] => [
      [`Filtered, ${how}`, panel?.filtered],
      [`Estimated, ${how}`, panel?.estimated],
      [`Their difference, ${how}`, panel?.estimatedMinusFiltered],
    ];
    const rows: TitledMap[][] = [
      [...solved(late, word), ...solved(early, 'capped')],
      [
        ['Pure signal', late?.pure],
        [`Estimated − pure, ${word}`, late?.estimatedMinusPure],
        ['Estimated − pure, capped', early?.estimatedMinusPure],
      ],
    ];
    return {
      caption: `${late && early ? stoppingEffect(late, early, word) : ''} Each rms is over the pixels shown.`,
      parameters: [...runParameters(simulations[name].input.runs[0], true), ['Noise sigma', capped.sigma]],
      solves: bothSolves(long.solves, capped.solves),
      // The edge of a half sky is far noisier than the rest.
      mapRows: rows.map((maps) => mapRow(0.95, maps)),
    };
  };
}

function stoppingEffect(late: ColorPanel, early: ColorPanel, word: string): string {
  const values = (map: PackedMap): Float64Array => Float64Array.from(unpackMap(map));
  const spread = (map: Float64Array): number => standardDeviation(map.filter(Number.isFinite));
  const apart = spread(subtract(values(late.estimated), values(early.estimated)));
  const noise = late.estimatedMinusFiltered ? spread(values(late.estimatedMinusFiltered)) : NaN;
  return (
    `The same data were solved twice: ${word}, and capped. Without their means, the two estimates differ by an rms of ` +
    `${apart.toPrecision(2)}, and the first has a noise of ${noise.toPrecision(2)}.`
  );
}

function settledWord(solves: readonly SolveSummary[]): string {
  return solves.every(({ converged }) => converged) ? 'converged' : 'longer but not converged';
}

function bothSolves(long: readonly SolveSummary[], capped: readonly SolveSummary[]): SolveSummary[] {
  return [...long, ...capped.map((solve) => ({ ...solve, label: `${solve.label}, capped` }))];
}

function covarianceRow(evidence: Evidence): Drawing {
  const { covariance, settledCovariance } = evidence.plan;
  const [long, capped] = [evidence.of(settledCovariance), evidence.of(covariance)];
  const [late, early] = [long, capped].map(({ maps }, isCapped) =>
    maps.map((map, i) => ({ title: `With color ${i + 1}, ${isCapped ? 'capped' : settledWord(long.solves)}`, map })),
  );
  const [variance, cappedVariance] = [long, capped].map(({ maps, pixel }) => unpackMap(maps[1])[pixel].toPrecision(3));
  return {
    caption:
      'The covariance of one pixel of color 2, at latitude 45°, with every pixel of three colors. Below, the other ' +
      `two colors again on scales of their own. The pixel's variance is ${variance} σ², and ${cappedVariance} σ² at the cap.`,
    parameters: [...runParameters(covariance.input, true), ['Pixel', long.pixel]],
    solves: bothSolves(long.solves, capped.solves),
    mapRows: [
      [...late, ...early],
      [late[0], late[2]],
      [early[0], early[2]],
    ].map((maps) => ({
      unit: 'covariance / σ²',
      scale: 'signed',
      covering: 1,
      maps,
    })),
  };
}

/** Empty while the half sky is not done, since the paper's own figure does not need it. */
function halfSkyNoise(evidence: Evidence): FigureChart[] {
  const parts = [evidence.plan.settled['2d-half'], evidence.plan.simulations['2d-half']];
  if (!parts.every((part) => evidence.has(part))) return [];
  const series = parts.flatMap((part, capped) => {
    const [{ drawn, solves }] = evidence.of(part);
    return (drawn?.noiseSpectra ?? []).map((spectrum, color) => ({
      label: `Color ${color + 1}, ${capped ? 'capped' : settledWord(solves)}`,
      color,
      style: capped ? ('dashed' as const) : undefined,
      points: spectrum.map((y, x) => ({ x, y })).slice(1),
    }));
  });
  return [{ title: 'Half sky, one realization', x: { label: 'Multipole l', log: true }, y: NOISE_AXIS, series }];
}

function noisePower(evidence: Evidence): Drawing {
  const { noise, simulations } = evidence.plan;
  const realizations = noise.flatMap((part) => evidence.of(part));
  const series = range(3).map((color) => ({
    label: `Color ${color + 1}`,
    // Every color but the first has next to no monopole, which a logarithmic axis cannot show.
    points: range(realizations[0].spectra[color].length)
      .slice(1)
      .map((l) => {
        const powers = realizations.map(({ spectra }) => [spectra[color][l]]);
        const { value, uncertainty } = jackknife(powers, ([mean]) => mean);
        return { x: l, y: value, low: value - 2 * uncertainty, high: value + 2 * uncertainty };
      }),
  }));
  const solves = realizations.map(({ solve }) => solve).sort((a, b) => a.residual - b.residual);
  const counts = solves.flatMap(({ iterations }) => iterations ?? []);
  const tighter = evidence.has(simulations['2d-full']) && evidence.of(simulations['2d-full'])[0].drawn?.noiseSpectra;
  const changes = (tighter || []).flatMap((spectrum, color) =>
    spectrum.slice(1).map((power, i) => Math.abs(realizations[0].spectra[color][i + 1] / power - 1)),
  );
  const titles = { title: 'Full sky', y: NOISE_AXIS, series };
  const half = halfSkyNoise(evidence);
  return {
    caption:
      'The mean over maps made from white noise, from l = 1. The bands are two standard errors of the mean.' +
      (tighter
        ? ` Solving the first realization to the tolerance of Figure 5 changes no N_l by more than ` +
          `${(100 * Math.max(...changes)).toPrecision(2)}%.`
        : '') +
      (half.length > 0 ? ' The half-sky maps are tapered by the cosine of the angle from the pole.' : ''),
    parameters: [
      ...runParameters(noise[0].input),
      ['Realizations', realizations.length],
      ['Mean iterations', counts.length > 0 ? sum(counts) / counts.length : 'not given'],
    ],
    solves: solves.slice(-1).map((solve) => ({ ...solve, label: `${solve.label}, which has the largest residual` })),
    charts: [
      { ...titles, x: { label: 'Multipole l' } },
      { ...titles, title: 'The same, with l on a logarithmic axis', x: { label: 'Multipole l', log: true } },
      ...half,
    ],
  };
}

function colorParameters({ plan }: Evidence): Parameters {
  const [{ nside, band, lmax }] = plan.colors.input.settings;
  return [
    ['nside', nside],
    ['Band (rad)', bandText(band)],
    ['Largest l', lmax],
  ];
}
