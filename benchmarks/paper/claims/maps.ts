// What the paper says of the maps and their noise.
import { pixelToAngles } from '../../../engine/sphere/healpix.js';
import { sum } from '../../../engine/vectors.js';
import { unpackMap } from '../../../harness/results/packed-map.js';
import type { Evidence } from '../evidence.js';
import type { OutputOf } from '../parts/kinds.js';
import type { Simulation } from '../parts/simulations.js';
import { VARIED_SIMULATIONS } from '../plan.js';
import type { Case, Check, SimulationName } from '../result.js';
import {
  INTERFEROMETERS,
  INTERIOR,
  PATTERN_LABELS,
  PATTERNS,
  settles,
  simulationLabel,
  type PatternName,
} from '../settings.js';
import { caseOf, check, varied, type Claim } from './claim.js';
import { noiseWithOthersKnown, usefulAfterFirst } from './colors.js';
import { correlation, ratio, rms, rmsRatio, type Estimate } from './estimates.js';

const WEAK = 0.3;
/** The other choice for a half sky: the paper's plain iteration, cut short. */
const CAPPED = 'Half sky stopped at the cap';

export const mapClaims: Claim[] = [
  {
    id: 'maps-are-accurate',
    title: 'Color maps are accurate',
    figures: [5, 6, 8, 9],
    section: 'Abstract, III D, III E',
    statement:
      'With the interferometers, maps in more than one color are recovered accurately, on the full or half sky.',
    test: 'In colors 1 and 2, the rms of estimated minus filtered must be at most half that of the filtered signal.',
    note:
      'The paper does not say how its patterns are normalized. Our weights sum to 1 in each bin; with a central ' +
      'peak of 1, the same signal-to-noise ratio gives maps with several times less noise. ' +
      "The small simulations have fewer bins and so less signal, which makes them a harder test than Table I's.",
    ...eachSimulation(['2d-full', '1d-full', '2d-half', '1d-half'], (simulation) =>
      [0, 1].map((i) => check(`Error over signal, color ${i + 1}`, relativeError(simulation, i), { max: 0.5 })),
    ),
  },
  {
    id: 'filtering-removes-large-scales',
    title: 'Filtering removes the large-scale difference',
    figures: [5, 6],
    section: 'II D, III D',
    statement: 'In color 2, the estimate differs from the pure signal on large scales, and filtering removes that.',
    test:
      'Over the l with 2l + 1 < Nf, estimated minus filtered must have at most half the power of estimated minus ' +
      'pure. The uncertainty is that of the noise, for the one sky that was drawn.',
    note: 'A converged solve loses only the monopoles. One that stops early also loses the modes that are barely seen.',
    ...eachSimulation(['2d-full', '1d-full'], (simulation) => [
      check('Power, filtered over unfiltered', powerLeft(simulation), { max: 0.5 }),
    ]),
  },
  {
    id: 'great-circle-least-reliable',
    title: "The great circle's color 2 is the least reliable",
    figures: [7],
    section: 'III D',
    statement: 'The great circle gives the least reliable map of color 2.',
    test: 'On the full sky, its error over signal must exceed that of each interferometer.',
    cases: (evidence) => leastReliable((name) => evidence.simulation(name)),
    repeated: (simulations) => leastReliable((name) => simulations[name]),
  },
  {
    id: 'noise-bound',
    title: 'Useful colors have at most √10 times the noise',
    figures: [12],
    section: 'III C',
    statement: 'A color above 0.1 of the largest eigenvalue has at most √10 times the noise of the best one.',
    test:
      'Measure the noise in two ways: by eq. 2.11, and as the rms of maps made from noise alone. Colors 2 and 3 are ' +
      'tested where they pass the threshold.',
    note: 'Eq. 2.11 gives the noise of one color when the others are known. Solving for all of them can only add to it.',
    ...eachSimulation(
      ['2d-full', '1d-full'],
      ({ noise, merits }) =>
        usefulAfterFirst(merits).map((i) =>
          check(`Noise in the map of color ${i + 1} over color 1`, rmsRatio(noise, i, 0), { max: Math.sqrt(10) }),
        ),
      (evidence) => noiseWithOthersKnown(evidence, Math.sqrt(10)),
    ),
  },
  {
    id: 'color-noise-same-order',
    title: 'Color noise is of the order of intensity noise',
    figures: [12],
    section: 'IV',
    statement: 'For some patterns, a color map has noise of the same order of magnitude as the intensity map.',
    test: 'In maps made from noise alone with the 2-D pattern, color 2 must have at most 10 times the rms of color 1.',
    ...eachSimulation(['2d-full'], ({ noise }) => [
      check('Noise of color 2 over color 1', rmsRatio(noise, 1, 0), { max: 10 }),
    ]),
  },
  {
    id: 'half-sky-noise',
    title: 'Half-sky noise is like full-sky noise',
    figures: [8, 9, 10, 12],
    section: 'IV',
    statement: 'The noise on part of the sky is like that on the whole sky.',
    test:
      'Within 60° of the pole, and scaled to equal samples per area, maps of noise alone must have 0.5 to 2 times ' +
      'the rms of the full sky, in colors 1 and 2.',
    note:
      'A solve that stops early has less noise than a converged one. The great circle does not converge, so its half ' +
      'and full skies both stop at the cap.',
    cases: (evidence) => [
      ...PATTERNS.map((name) =>
        halfOverFull(name, evidence.simulation(`${name}-half`), evidence.simulation(`${name}-full`)),
      ),
      ...varied([[CAPPED, INTERFEROMETERS]], (names) =>
        names.map((name) =>
          halfOverFull(name, evidence.asInPaper(`${name}-half`), evidence.simulation(`${name}-full`)),
        ),
      ),
    ],
    repeated: (simulations) => [halfOverFull('2d', simulations['2d-half'], simulations['2d-full'])],
  },
  {
    id: 'weak-correlations',
    title: 'The colors are weakly correlated',
    figures: [11],
    section: 'III F',
    statement: 'The noise of color 2 is only weakly correlated with that of colors 1 and 3.',
    test:
      `In the row of Figure 11, no covariance with those colors may exceed ${WEAK} of the variance. In maps of ` +
      `noise alone, the correlation coefficients at one pixel must lie within ±${WEAK}. A half sky is judged within 60° of the pole.`,
    note: 'The converged row has larger covariances with the edge of the map, whose own noise is many times larger too.',
    ...eachSimulation(
      ['2d-half', '2d-full'],
      ({ noise }) =>
        [0, 2].map((i) =>
          check(`Correlation with color ${i + 1}`, correlation(noise, 1, i), { min: -WEAK, max: WEAK }),
        ),
      (evidence) => [
        ...eachRow(evidence, (row) => weakRow(row, INTERIOR)),
        { ...weakRow(evidence.covariance(), Math.PI), choice: 'Figure 11 judged to the edge of the map' },
      ],
    ),
  },
];

function leastReliable(of: (name: '2d-full' | '1d-full' | 'gc-full') => Simulation): Case[] {
  const checks = INTERFEROMETERS.map((name) =>
    check(
      `Great circle over ${PATTERN_LABELS[name]}`,
      ratio(relativeError(of('gc-full'), 1), relativeError(of(`${name}-full`), 1)),
      { min: 1 },
    ),
  );
  return [caseOf('Full sky', checks)];
}

function halfOverFull(name: PatternName, half: Simulation, full: Simulation): Case {
  return caseOf(
    PATTERN_LABELS[name],
    [0, 1].map((i) =>
      check(
        `Half over full, color ${i + 1}`,
        ratio(rms(half.noise, i), rms(full.noise, i), Math.sqrt(half.depth / full.depth)),
        { min: 0.5, max: 2 },
      ),
    ),
  );
}

/** Of the row's pixels, those within `radius` of the pole count. */
function weakRow({ pixel, maps }: OutputOf<'covariance'>, radius: number): Case {
  const row = maps.map((map) =>
    unpackMap(map).map((value, p) => (pixelToAngles(map.nside, p)[0] < radius ? value : 0)),
  );
  const largest = (i: number): number => row[i].reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0);
  return caseOf(
    'The row of Figure 11',
    [0, 2].map((i) =>
      check(`Largest covariance with color ${i + 1} over the variance`, largest(i) / row[1][pixel], {
        min: 0,
        max: WEAK,
      }),
    ),
  );
}

/** A case for the converged row of the covariance, and again for the capped one. */
export function eachRow(evidence: Evidence, judged: (row: OutputOf<'covariance'>) => Case): Case[] {
  const capped = evidence.of(evidence.plan.covariance);
  return [judged(evidence.covariance()), { ...judged(capped), choice: CAPPED }];
}

/** After any `others`, a case for each simulation that has something to check. */
function eachSimulation(
  names: SimulationName[],
  checks: (of: Simulation) => Check[],
  others: Claim['cases'] = () => [],
): Pick<Claim, 'cases' | 'repeated'> {
  const cases = (name: SimulationName, simulation: Simulation): Case[] =>
    [caseOf(simulationLabel(name), checks(simulation))].filter((one) => one.checks.length > 0);
  return {
    cases: (evidence) => [
      ...others(evidence),
      ...names.flatMap((name) => cases(name, evidence.simulation(name))),
      ...varied([[CAPPED, names.filter(settles)]], (half) =>
        half.flatMap((name) => cases(name, evidence.asInPaper(name))),
      ),
    ],
    repeated: (simulations) =>
      VARIED_SIMULATIONS.filter((name) => names.includes(name)).flatMap((name) => cases(name, simulations[name])),
  };
}

/** The signal is the one that was drawn, so only the noise is uncertain. */
function relativeError({ estimatedMinusFiltered, filtered, noise }: Simulation, color: number): Estimate {
  const [error, alone] = [rms([estimatedMinusFiltered], color), rms(noise, color)];
  const scatter = Math.max(
    error.uncertainty / error.value,
    (Math.sqrt(noise.length) * alone.uncertainty) / alone.value,
  );
  const value = error.value / rms([filtered], color).value;
  return { value, uncertainty: value * scatter };
}

/** With noise `n` and lost modes `d`, this is `|n|^2 / |n + d|^2`. Both `|n|^2` and `2 n . d` vary. */
function powerLeft({ largeScales }: Simulation): Estimate {
  const { estimatedMinusFiltered: noise, filteredMinusPure: lost, estimatedMinusPure: both } = largeScales;
  const total = (term: (l: number) => number): number => sum(noise.map((_, l) => (2 * l + 1) * term(l)));
  const whole = total((l) => both[l]);
  const value = total((l) => noise[l]) / whole;
  const variance =
    (1 - value) ** 2 * total((l) => 2 * noise[l] ** 2) + value ** 2 * total((l) => 4 * noise[l] * lost[l]);
  return { value, uncertainty: Math.sqrt(variance) / whole };
}
