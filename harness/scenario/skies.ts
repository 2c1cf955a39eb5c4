import { InputError } from '../../engine/errors.js';
import { wavelengths } from '../../engine/instrument/band.js';
import { randomStream } from '../../engine/random.js';
import { interpolateSky, powerLaw } from '../../engine/sky/gaussian.js';
import { gaussianStokes, spectraLike } from '../../engine/sky/polarized.js';
import type { Frame } from '../../engine/sphere/frames.js';
import { concatenate } from '../../engine/vectors.js';
import { convert, sameUnit } from '../formats/units.js';
import { requireFrequencies } from './bin-frequencies.js';
import { componentSky } from './components.js';
import type { Source } from './experiment.js';
import { SkyFiles } from './sky-files.js';

export interface Sky {
  /** `(Nf, Np)`, or `(3, Nf, Np)` with polarization. */
  readonly signal: Float64Array;
  /** Its I, Q and U at any frequency, if it is made of components. */
  readonly at?: (frequencyGHz: number) => Float64Array;
  /** The same sky in the finer pixels that the instrument observes. `signal` is then its mean over each pixel. */
  readonly fine?: { readonly nside: number; readonly signal: Float64Array };
  readonly unit?: string;
  /** If any of its maps states one. */
  readonly frame?: Frame;
}

/** Of a Gaussian sky, whose E and B have equal power. */
const POLARIZED_FRACTION = 0.1;

/** Maps that state a frame are rotated into that of the scan. */
export function scenarioSky(source: Source, scanFrame: () => Frame | undefined): Sky {
  const { nside, band, sky, seed, polarization } = source.scenario;
  const files = new SkyFiles(source, scanFrame);
  if (sky.kind === 'components') return { ...componentSky(source, files), unit: 'uK_CMB', frame: files.frame };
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
  const read = sky.files.map((file) => files.read(file));
  requireFrequencies(
    source.scenario,
    'sky.files',
    read.map(({ frequencyGHz }) => frequencyGHz),
  );
  const unit = read.find((one) => one.unit)?.unit;
  const frequencies = band.unit === 'GHz' ? wavelengths({ ...band, bins: read.length }) : [];
  const skies = read.map(({ maps, unit: own }, i) => {
    const what = `sky.files: ${sky.files[i]}, to go with the first,`;
    const converted = maps.map((map) => convert(map, own, unit, what, frequencies.at(i)));
    if (own && unit && !sameUnit(own, unit)) source.warn(`${sky.files[i]}: is converted from ${own} to ${unit}.`);
    return converted;
  });
  return { signal: fillBand(skies, band.bins, skies.length !== band.bins), unit, frame: files.frame };
}

/** The signal, from the Stokes maps of each bin or of the band's two ends. */
function fillBand(skies: readonly Float64Array[][], bins: number, ends: boolean): Float64Array {
  return concatenate(
    skies[0].map((_, s) =>
      ends ? interpolateSky(skies[0][s], skies[1][s], bins) : concatenate(skies.map((maps) => maps[s])),
    ),
  );
}
