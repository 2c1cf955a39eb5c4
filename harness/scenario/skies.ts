import { InputError } from '../../engine/errors.js';
import { randomStream } from '../../engine/random.js';
import { interpolateSky, powerLaw } from '../../engine/sky/gaussian.js';
import { gaussianStokes, spectraLike } from '../../engine/sky/polarized.js';
import { concatenate } from '../../engine/vectors.js';
import { componentSky } from './components.js';
import type { Source } from './experiment.js';
import { readStokes } from './sky-files.js';

export interface Sky {
  /** `(Nf, Np)`, or `(3, Nf, Np)` with polarization. */
  readonly signal: Float64Array;
  readonly unit?: string;
}

/** Of a Gaussian sky, whose E and B have equal power. */
const POLARIZED_FRACTION = 0.1;

export function scenarioSky(source: Source): Sky {
  const { nside, band, sky, seed, polarization } = source.scenario;
  if (sky.kind === 'components') return { signal: componentSky(source), unit: 'uK_CMB' };
  if (sky.kind === 'gaussian') {
    // The paper's simulated signal: two independent fields of unit variance, interpolated over the band.
    const spectra = spectraLike(powerLaw(nside, sky.spectralIndex), POLARIZED_FRACTION, 0.5);
    const ends = ['min', 'max'].map((end) =>
      gaussianStokes(spectra, nside, !!polarization, randomStream(seed, 'sky', end)),
    );
    return { signal: fillBand(ends, band.bins, true) };
  }
  if (sky.files.length !== 2 && sky.files.length !== band.bins) {
    throw new InputError(
      `sky.files lists ${sky.files.length} maps, but needs 2 (the ends of the band) or ${band.bins} (one for each bin).`,
    );
  }
  const skies = sky.files.map((file) => readStokes(source, file));
  const [unit] = (['unit', 'coordinates'] as const).map((key) => {
    const stated = [...new Set(skies.flatMap((read) => read[key] ?? []))];
    if (stated.length > 1)
      throw new InputError(`sky.files differ in their ${key}: ${stated.join(' and ')}. Convert them to one.`);
    return stated.at(0);
  });
  return {
    signal: fillBand(
      skies.map(({ maps }) => maps),
      band.bins,
      skies.length !== band.bins,
    ),
    unit,
  };
}

/** The signal, from the Stokes maps of each bin or of the band's two ends. */
function fillBand(skies: readonly Float64Array[][], bins: number, ends: boolean): Float64Array {
  return concatenate(
    skies[0].map((_, s) =>
      ends ? interpolateSky(skies[0][s], skies[1][s], bins) : concatenate(skies.map((maps) => maps[s])),
    ),
  );
}
