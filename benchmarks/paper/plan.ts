// Every computation of a reproduction. A part is given nothing but its input, so the input says when it can be reused.
import { DEFAULT_CUTOFF, DEFAULT_ENVELOPE, type Interpolation } from '../../engine/constants.js';
import type { Pattern } from '../../engine/instrument/patterns.js';
import { colorDegree } from '../../engine/mapmaking/harmonic-blocks.js';
import { pixelArea } from '../../engine/sphere/healpix.js';
import { range } from '../../engine/vectors.js';
import { SIMULATIONS } from '../constants.js';
import type { ColorSetting } from './parts/colors.js';
import type { InputOf, Kind } from './parts/kinds.js';
import type { Run } from './parts/solver.js';
import type { PartName, Settings, SimulationName, SmoothModel } from './result.js';
import {
  converges,
  fittingNside,
  PAPER_NSIDE,
  paperScenario,
  PATTERNS,
  settles,
  simulationLabel,
  tableScenario,
  type HalfSky,
  type PatternName,
  type Size,
} from './settings.js';

export interface Part<K extends Kind = Kind> {
  readonly name: PartName;
  readonly label: string;
  readonly kind: K;
  readonly input: InputOf<K>;
}

export interface Plan {
  readonly patterns: Part<'patterns'>;
  readonly colors: Part<'colors'>;
  readonly colorVariations: Part<'colors'>;
  readonly structure: Part<'structure'>;
  /** The half sky and the great circle stop at the cap. */
  readonly simulations: Record<SimulationName, Part<'simulations'>>;
  readonly covariance: Part<'covariance'>;
  /** The half skies again, solved until their maps settle. */
  readonly settled: Record<HalfSky, Part<'simulations'>>;
  readonly settledCovariance: Part<'covariance'>;
  readonly noise: readonly Part<'noise'>[];
  readonly sensitivity: readonly Part<'simulations'>[];
  /** One smoothed sky: in the solver's own pixels, and in finer ones with the paper's pointing and with the remedy. */
  readonly smooth: Record<'pixels' | SmoothModel, Part<'smooth'>>;
}

const REDUCED: Size = { nside: 16, bins: 6 };
const SENSITIVITY: Size = { nside: 8, bins: 6 };
export const VARIED_SIMULATIONS = ['2d-full', '1d-full', 'gc-full', '2d-half'] as const;

/** A residual says little on part of the sky, so this tolerance is met long before the maps settle. */
const SETTLING = { tolerance: 1e-3, maxIterations: 2000 };
/** The longer of two caps, in units of `--max-iterations`. */
const LONGER = 3;

const REALIZATIONS = { full: 100, reduced: 16 };
/** The most right sides that share one pass of the fast engine. */
const BATCH = 16;

/** A narrow band, a short one and an octave. */
const OTHER_BANDS = [
  { min: 0.1, max: 0.12 },
  { min: 0.05, max: 0.075 },
  { min: 0.08, max: 0.16 },
];
/** These fit only at Table I's size. */
const LONG_BANDS = [
  { min: 0.1, max: 0.2 },
  { min: 0.2, max: 0.3 },
];
/** The envelope that makes the first peak half as high as the central one. */
const HALF_HEIGHT_ENVELOPE = 1 / Math.sqrt(2 * Math.LN2);

export function planOf(settings: Settings): Plan {
  const { full, band, seed } = settings;
  const run = (name: SimulationName, changes: Partial<Settings> = {}): Run => ({
    label: simulationLabel(name),
    scenario: paperScenario(name, { ...settings, ...changes }, full ? undefined : REDUCED),
    method: converges(name) ? 'preconditioned' : 'plain',
  });
  const simulation = (
    name: SimulationName,
    how = converges(name) ? '' : ', capped',
    own = run(name),
  ): Part<'simulations'> => ({
    name,
    label: simulationLabel(name) + how,
    kind: 'simulations',
    input: { runs: [own], drawn: true },
  });
  const nside = fittingNside(16, band);
  const wavelength = ((PAPER_NSIDE / nside) * (band.min + band.max)) / 2;
  const realizations = REALIZATIONS[full ? 'full' : 'reduced'];
  const [asked, ...others] = colorSettings(settings);
  return {
    patterns: {
      name: 'patterns',
      label: 'Antenna patterns',
      kind: 'patterns',
      input: { nside, wavelength, patterns: patternsOf() },
    },
    colors: { name: 'colors', label: 'Colors', kind: 'colors', input: { settings: [asked], drawn: true } },
    colorVariations: {
      name: 'colors',
      label: 'Colors under other choices',
      kind: 'colors',
      input: { settings: others, drawn: false },
    },
    structure: {
      name: 'structure',
      label: 'Ranks and condition numbers',
      kind: 'structure',
      input: { seed, patterns: patternsOf() },
    },
    simulations: Object.fromEntries(SIMULATIONS.map((name) => [name, simulation(name)])) as Plan['simulations'],
    covariance: { name: 'covariance', label: 'Covariance row, capped', kind: 'covariance', input: run('2d-half') },
    settled: {
      '2d-half': simulation('2d-half', ', converged', settling(run('2d-half'))),
      '1d-half': simulation('1d-half', ', converged', settling(run('1d-half'))),
      // Its weakest colors are nearly null at every l, so it goes on amplifying noise for as long as it is let.
      'gc-half': simulation('gc-half', ', longer', settling(run('gc-half'), LONGER * settings.maxIterations)),
    },
    settledCovariance: {
      name: 'covariance',
      label: 'Covariance row, converged',
      kind: 'covariance',
      input: settling(run('2d-half')),
    },
    noise: range(Math.ceil(realizations / BATCH)).map((batch) => {
      const indices = range(realizations).slice(batch * BATCH, (batch + 1) * BATCH);
      return {
        name: 'noise',
        label: `Noise realizations ${indices[0] + 1} to ${indices[0] + indices.length}`,
        kind: 'noise',
        input: { ...run('2d-full', { tolerance: settings.noiseTolerance }), indices },
      };
    }),
    sensitivity: sensitivityParts(settings),
    smooth: smoothParts(settings),
  };
}

/** Roughly the longest first, so that the cores finish together. */
export function partsOf(plan: Plan): Part[] {
  const { simulations: of, settled } = plan;
  return [
    ...[settled['2d-half'], plan.settledCovariance, settled['gc-half'], of['2d-half'], plan.covariance],
    ...[plan.smooth.remedy, plan.smooth.nearest, plan.smooth.pixels],
    ...[settled['1d-half'], of['gc-full'], of['gc-half'], ...plan.noise, of['1d-half'], of['2d-full']],
    ...[plan.colorVariations, plan.structure, ...plan.sensitivity, plan.colors, of['1d-full'], plan.patterns],
  ];
}

function settling(run: Run, maxIterations = SETTLING.maxIterations): Run {
  return { ...run, scenario: { ...run.scenario, solver: { ...SETTLING, maxIterations } }, method: 'settled' };
}

function patternsOf(envelope = DEFAULT_ENVELOPE): Record<PatternName, Pattern> {
  const cutoff = DEFAULT_CUTOFF;
  return {
    '2d': { kind: 'interferometer-2d', envelope, cutoff },
    '1d': { kind: 'interferometer-1d', envelope, cutoff },
    gc: { kind: 'great-circle', cutoff },
  };
}

/** The colors need no solve, so they are always at Table I's size. The first setting is the one asked for. */
function colorSettings({ band, seed }: Settings): ColorSetting[] {
  const bins = Object.fromEntries(PATTERNS.map((name) => [name, tableScenario(`${name}-full`).band.bins]));
  const asked: ColorSetting = {
    label: bandLabel(band),
    nside: PAPER_NSIDE,
    lmax: colorDegree(PAPER_NSIDE),
    band,
    bins: bins as ColorSetting['bins'],
    patterns: patternsOf(),
    seed,
  };
  return [
    asked,
    ...[...OTHER_BANDS, ...LONG_BANDS].map((other) => ({ ...asked, label: bandLabel(other), band: other })),
    { ...asked, label: `Sum to l = ${2 * PAPER_NSIDE}`, lmax: 2 * PAPER_NSIDE },
    { ...asked, label: `Envelope ${HALF_HEIGHT_ENVELOPE.toFixed(3)}`, patterns: patternsOf(HALF_HEIGHT_ENVELOPE) },
  ];
}

/** Small simulations, each with one choice changed. Where a solve stops early its method matters, so it is plain. */
function sensitivityParts(settings: Settings): Part<'simulations'>[] {
  const part = (label: string, changes: Partial<Settings>, unitPeak?: boolean): Part<'simulations'> => ({
    name: 'sensitivity',
    label,
    kind: 'simulations',
    input: {
      runs: VARIED_SIMULATIONS.map((name) => {
        const run: Run = {
          label: simulationLabel(name),
          scenario: paperScenario(name, { ...settings, ...changes }, SENSITIVITY),
          method: 'tolerance' in changes || !converges(name) ? 'plain' : 'preconditioned',
          unitPeak,
        };
        return settles(name) && !('tolerance' in changes || 'maxIterations' in changes) ? settling(run) : run;
      }),
      drawn: false,
    },
  });
  const maxIterations = LONGER * settings.maxIterations;
  return [
    part('Small size alone', {}),
    ...[1e-2, 1e-3, 1e-4].map((tolerance) => part(`Tolerance ${tolerance.toExponential()}`, { tolerance })),
    part(`Cap of ${maxIterations} iterations`, { maxIterations }),
    ...OTHER_BANDS.map((band) => part(bandLabel(band), { band })),
    ...[0, -3].map((spectralIndex) => part(`Sky index ${spectralIndex}`, { spectralIndex })),
    part('Central peak of weight 1', {}, true),
  ];
}

/** A smooth sky has this many pixels across one that is solved for, and a beam as wide as so many of those. */
const [FINER, FWHM_PIXELS] = [4, 2];
const SMOOTH_TOLERANCE = 1e-4;

/** The 1-D pattern is quick, so it keeps Table I's bins, and with `--full` its pixels. The others are small. */
function smoothParts(settings: Settings): Plan['smooth'] {
  const oneD = settings.full ? undefined : { nside: REDUCED.nside, bins: tableScenario('1d-full').band.bins };
  const part = (label: string, interpolation?: Interpolation): Part<'smooth'> => {
    const run = (name: SimulationName, gray?: boolean): Run => {
      const size = name === '1d-full' ? oneD : SENSITIVITY;
      const scenario = paperScenario(name, { ...settings, tolerance: SMOOTH_TOLERANCE }, size);
      const fwhmDeg = (FWHM_PIXELS * Math.sqrt(pixelArea(scenario.nside)) * 180) / Math.PI;
      const sky = { ...scenario.sky, gray, fwhmDeg, nside: interpolation && FINER * scenario.nside };
      const own: Run = {
        label: simulationLabel(name),
        scenario: { ...scenario, sky, interpolation },
        method: converges(name) ? 'preconditioned' : 'plain',
      };
      return settles(name) ? settling(own) : own;
    };
    const input = { runs: VARIED_SIMULATIONS.map((name) => run(name)), gray: interpolation && run('1d-full', true) };
    return { name: 'smooth', label, kind: 'smooth', input };
  };
  return {
    pixels: part('Smoothed sky in the solver’s pixels'),
    nearest: part('Smooth sky, the paper’s pointing', 'nearest'),
    remedy: part('Smooth sky, bilinear-gray', 'bilinear-gray'),
  };
}

function bandLabel({ min, max }: Settings['band']): string {
  return `Band ${min} to ${max}`;
}
