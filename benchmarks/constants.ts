// Names and defaults that the command line shows. It loads no library, so that --help is quick.
import { DEFAULT_SPECTRAL_INDEX } from '../engine/constants.js';

export const AXES = ['pixels', 'bins', 'samples', 'peaks', 'threads', 'rightSides'] as const;

export const ENGINES = ['reference', 'fast'];

/** Of the timed solves. */
export const DEFAULT_TOLERANCE = 1e-6;

/** For `bench --base`. */
export const DEFAULT_MAX_SLOWDOWN_PERCENT = 10;

export const STAGES = ['verify', 'mutants', 'reproduce', 'bench'] as const;

/** For a candidate of `reproduce`. */
export const DEFAULT_CALL_TIMEOUT_SECONDS = 86_400;

export const SIMULATIONS = ['2d-full', '1d-full', 'gc-full', '2d-half', '1d-half', 'gc-half'] as const;

/** What `--only` picks from. */
export const PARTS = [
  'patterns',
  'colors',
  'structure',
  ...SIMULATIONS,
  'covariance',
  'noise',
  'sensitivity',
  'smooth',
] as const;

export const PAPER_DEFAULTS = {
  full: false,
  band: { min: 0.1, max: 0.15 },
  spectralIndex: DEFAULT_SPECTRAL_INDEX,
  tolerance: 1e-6,
  noiseTolerance: 1e-3,
  maxIterations: 150,
  seed: 1,
};
