import { resolve } from 'node:path';
import { InputError } from '../../engine/errors.js';
import type { Beam } from '../../engine/instrument/beam.js';
import type { Pointing } from '../../engine/instrument/scans.js';
import { requireMemory } from '../../engine/memory.js';
import type { Frame } from '../../engine/sphere/frames.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { standardDeviation } from '../../engine/vectors.js';
import type { Rows } from '../formats/npy-rows.js';
import type { Beside } from '../formats/quality.js';
import { scenarioBeams } from './beams.js';
import { scenarioScan, skyShare } from './pointings.js';
import type { LoadedScenario } from './read.js';
import type { Scenario } from './schema/scenario.js';
import { scenarioSky, type Sky } from './skies.js';

/** A scenario, and what its parts need to read the files that it names. */
export interface Source {
  readonly scenario: Scenario;
  /** The path of a file that the scenario names. */
  readonly locate: (file: string) => string;
  readonly warn: (message: string) => void;
}

/** What a scenario describes. The large parts are made when first asked for. */
export interface Experiment extends Source {
  /** One for each detector. */
  readonly beams: readonly Beam[];
  /** If those are only some of the detectors that the data's files hold: which. */
  readonly part?: Rows;
  readonly samples: () => number;
  readonly pointing: () => Pointing;
  /** The flags and weights in the file of a given scan. */
  readonly besideScan: () => readonly Beside[];
  /** Of the scan, if it has one. */
  readonly frame: () => Frame | undefined;
  readonly sky: () => Sky;
  /** Whether the scenario gives `solver.tolerance` itself. */
  readonly statesTolerance?: boolean;
  /** The rms of the white noise. Zero for a scenario without noise. */
  readonly sigma: () => number;
}

/** Its forecast reaches l = 1773, just inside what the Legendre recurrence can do in float64. */
const MAX_NSIDE = 512;

/** Vectors of the signal's size, and of the data's, that a job holds at once. */
const SIGNAL_COPIES = 24;
const DATA_COPIES = 16;

export function experimentOf(loaded: LoadedScenario, warn: (message: string) => void): Experiment {
  const { scenario, folder, statesTolerance } = loaded;
  const { nside, band, scan, noise } = scenario;
  const source: Source = { scenario, locate: (file) => resolve(folder, file), warn };
  const cells = band.bins * pixelCount(nside);
  const columns = (scenario.polarization ? 3 : 1) * cells;
  requireMemory(`nside ${nside} with ${band.bins} bins`, 8 * SIGNAL_COPIES * columns, 'Lower nside or band.bins.');
  if (nside > MAX_NSIDE) {
    throw new InputError(`nside is ${nside}, but the limit is ${MAX_NSIDE}. Lower it; sky maps are regraded.`);
  }
  const beams = scenarioBeams(source);
  const planned = scan.kind === 'given' ? 0 : (scan.samples ?? defaultSamples(scenario, columns));
  const made = once(() => {
    const bytes = 8 * (DATA_COPIES * planned * beams.length + SIGNAL_COPIES * columns);
    requireMemory(`A scan of ${planned} samples`, bytes, 'Lower scan.samples.');
    return scenarioScan(source, planned);
  });
  const pointing = (): Pointing => made().pointing;
  const frame = (): Frame | undefined =>
    scenario.frame ?? (scan.kind === 'given' ? made().frame : 'raDeg' in scan ? 'equatorial' : undefined);
  const sky = once(() => scenarioSky(source, frame));
  const sigma = once(() => {
    if (noise.signalToNoise === undefined) return noise.sigma ?? 1;
    const level = standardDeviation(sky().signal.subarray(0, cells)) / noise.signalToNoise;
    if (level > 0) return level;
    throw new InputError('noise.signalToNoise needs a sky that varies, but this one is uniform. Give noise.sigma.');
  });
  return {
    ...source,
    beams,
    samples: () => planned || pointing().length / 3,
    pointing,
    besideScan: () => made().beside ?? [],
    frame,
    sky,
    sigma,
    statesTolerance,
  };
}

/** The paper's `2 Nf Np`: twice as many data as unknowns, counting for a field only the pixels in it. */
function defaultSamples(scenario: Scenario, columns: number): number {
  const share = 'radiusDeg' in scenario.scan ? skyShare(scenario) : 1;
  return Math.ceil((2 * columns * share) / (scenario.detectors?.length ?? 1)) || 1;
}

export function once<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => (made ??= make());
}
