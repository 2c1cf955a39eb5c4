import { InputError } from '../../engine/errors.js';
import { wavelengths } from '../../engine/instrument/band.js';
import { randomStream } from '../../engine/random.js';
import { interpolateSky, powerLaw } from '../../engine/sky/gaussian.js';
import { gaussianStokes, spectraLike } from '../../engine/sky/polarized.js';
import type { FineSky } from '../../engine/sky/sampling.js';
import { smoothSpectra } from '../../engine/sky/smoothing.js';
import type { Frame } from '../../engine/sphere/frames.js';
import { concatenate } from '../../engine/vectors.js';
import { convert, sameUnit } from '../formats/units.js';
import { requireFrequencies } from './bin-frequencies.js';
import { componentSky } from './components.js';
import type { Source } from './experiment.js';
import type { Scenario } from './schema/scenario.js';
import { ifFiner, pixelMeans, requireSkyMemory, skyDetail } from './sky-detail.js';
import { SkyFiles } from './sky-files.js';

export interface Sky {
  /** `(Nf, Np)`, or `(3, Nf, Np)` with polarization. */
  readonly signal: Float64Array;
  /** Its I, Q and U at any frequency, if it is made of components. */
  readonly at?: (frequencyGHz: number) => Float64Array;
  /** The same sky in the finer pixels that the instrument observes. `signal` is then its mean over each pixel. */
  readonly fine?: FineSky;
  readonly unit?: string;
  /** If any of its maps states one. */
  readonly frame?: Frame;
}

/** Of a Gaussian sky, whose E and B have equal power. */
const POLARIZED_FRACTION = 0.1;

/** Maps that state a frame are rotated into that of the scan. */
export function scenarioSky(source: Source, scanFrame: () => Frame | undefined): Sky {
  const { scenario } = source;
  const { nside, band, sky, seed, polarization } = scenario;
  requireSkyMemory(scenario);
  const files = new SkyFiles(source, scanFrame);
  if (sky.kind === 'components') return { ...componentSky(source, files), unit: 'uK_CMB', frame: files.frame };
  if (sky.kind === 'gaussian') {
    // The paper's simulated signal: two independent fields of unit variance, interpolated over the band.
    const detail = skyDetail(scenario);
    const tt = powerLaw(nside, sky.spectralIndex, 0, detail.lmax);
    const spectra = smoothSpectra(spectraLike(tt, POLARIZED_FRACTION, 0.5), detail.fwhm);
    const draw = (end: string): Float64Array[] =>
      gaussianStokes(spectra, detail.nside, !!polarization, randomStream(seed, 'sky', end));
    const first = draw('min');
    return skyOf(scenario, [first, sky.gray ? first : draw('max')], true);
  }
  if (sky.files.length !== 2 && sky.files.length !== band.bins) {
    throw new InputError(
      `sky.files lists ${sky.files.length} maps, but needs 2 (the ends of the band) or ${band.bins} (one for each bin).`,
    );
  }
  const read = sky.files.map((file) => files.read(file));
  requireFrequencies(
    scenario,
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
  return { ...skyOf(scenario, skies, skies.length !== band.bins), unit, frame: files.frame };
}

/** From the Stokes maps, at `sky.nside`, of each bin or of the band's two ends. */
function skyOf(scenario: Scenario, observed: readonly Float64Array[][], ends: boolean): Sky {
  const inBins = (skies: readonly Float64Array[][]): Float64Array =>
    concatenate(
      skies[0].map((_, s) =>
        ends ? interpolateSky(skies[0][s], skies[1][s], scenario.band.bins) : concatenate(skies.map((maps) => maps[s])),
      ),
    );
  return { signal: inBins(pixelMeans(scenario, observed)), fine: ifFiner(scenario, () => inBins(observed)) };
}
