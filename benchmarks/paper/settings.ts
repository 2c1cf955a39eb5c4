// Table I, and the choices that the paper leaves open.
import { InputError } from '../../engine/errors.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { loadScenario } from '../../harness/scenario/load.js';
import type { Scenario } from '../../harness/scenario/schema/scenario.js';
import { PAPER_DEFAULTS } from '../constants.js';
import type { Settings, SimulationName } from './result.js';

export const PAPER_NSIDE = 32;

export const PATTERNS = ['2d', '1d', 'gc'] as const;
export type PatternName = (typeof PATTERNS)[number];
export const INTERFEROMETERS = ['2d', '1d'] as const;

export const PATTERN_LABELS = { '2d': '2-D', '1d': '1-D', gc: 'Great circle' } as const;

/** The outermost peak of the three patterns, in wavelengths. It must stay within pi of the boresight. */
const REACH = Math.sqrt(20);

export function settingsOf(options: Partial<Settings>): Settings {
  const settings = { ...PAPER_DEFAULTS };
  for (const key of Object.keys(PAPER_DEFAULTS) as (keyof Settings)[]) {
    Object.assign(settings, { [key]: options[key] ?? PAPER_DEFAULTS[key] });
  }
  const { min, max } = settings.band;
  if (!(min > 0 && min < max && max * REACH <= Math.PI)) {
    throw new InputError(
      `The band is ${min} to ${max}, but needs 0 < min < max <= 0.7. It is the spacing of the peaks, in radians.`,
    );
  }
  for (const [name, value] of [
    ['tolerance', settings.tolerance],
    ['noise tolerance', settings.noiseTolerance],
  ] as const) {
    if (!(value > 0 && value < 1)) throw new InputError(`The ${name} is ${value}, but must lie between 0 and 1.`);
  }
  if (!(Math.abs(settings.spectralIndex) <= 10)) {
    throw new InputError(`The spectral index is ${settings.spectralIndex}, but must be a number from -10 to 10.`);
  }
  return settings;
}

export function simulationLabel(name: SimulationName): string {
  const [pattern, sky] = name.split('-');
  return `${PATTERN_LABELS[pattern as PatternName]}, ${sky} sky`;
}

/** A row of Table I, as printed. */
export function tableScenario(name: SimulationName): Scenario {
  return loadScenario(`paper-${name}`).scenario;
}

export function samplesOf({ scan }: Scenario): number {
  return (scan.kind !== 'given' && scan.samples) || 0;
}

/** A smaller size than Table I's. */
export interface Size {
  readonly nside: number;
  readonly bins: number;
}

/** The nside to use in place of a small one, at which the scaled band would put peaks past pi. */
export function fittingNside(nside: number, band: Settings['band']): number {
  return Math.max(nside, Math.ceil((PAPER_NSIDE * band.max * REACH) / Math.PI));
}

/** A row of Table I at another size, with the same band in pixels, and `repeat` times its `Nt / (Nf Np)`. */
export function resized(row: Scenario, size: Partial<Size>, repeat = 1): Scenario {
  const { nside = row.nside, bins = row.band.bins } = size;
  const stretch = row.nside / nside;
  const samples = (repeat * samplesOf(row) * bins * pixelCount(nside)) / (row.band.bins * pixelCount(row.nside));
  const band = { min: stretch * row.band.min, max: stretch * row.band.max, bins };
  return { ...row, nside, band, scan: { kind: row.scan.kind === 'half-sky' ? 'half-sky' : 'full-sky', samples } };
}

/** A row of Table I with the open choices filled in. */
export function paperScenario(name: SimulationName, settings: Settings, size?: Size): Scenario {
  const row = tableScenario(name);
  const nside = fittingNside(size?.nside ?? row.nside, settings.band);
  return {
    ...resized({ ...row, band: { ...row.band, ...settings.band } }, { nside, bins: size?.bins }),
    sky: { kind: 'gaussian', spectralIndex: settings.spectralIndex },
    solver: {
      tolerance: settings.tolerance,
      maxIterations: converges(name) ? row.solver.maxIterations : settings.maxIterations,
    },
    seed: settings.seed,
  };
}

/** Whether the paper's method reaches a tolerance. The half sky and the great circle have modes that are barely seen. */
export function converges(name: SimulationName): boolean {
  return name === '2d-full' || name === '1d-full';
}

/** A half sky is judged this near the pole. Its edge is many times noisier. */
export const INTERIOR = Math.PI / 3;

export type HalfSky = `${PatternName}-half`;

/** Whether the claims are judged on maps that were solved until they settled. The great circle's never do. */
export function settles(name: SimulationName): name is '2d-half' | '1d-half' {
  return name === '2d-half' || name === '1d-half';
}
