// A sky of CMB, dust and synchrotron: each is one map, times a spectrum over the bins.
import { z } from 'zod';
import { InputError } from '../../engine/errors.js';
import { wavelengths } from '../../engine/instrument/band.js';
import { randomStream } from '../../engine/random.js';
import { modifiedBlackbody, powerLawEmission } from '../../engine/sky/emission.js';
import { powerLaw } from '../../engine/sky/gaussian.js';
import { gaussianStokes, spectraLike } from '../../engine/sky/polarized.js';
import { smoothSpectra } from '../../engine/sky/smoothing.js';
import { add, concatenate, scale } from '../../engine/vectors.js';
import { readSpectra } from '../formats/spectra.js';
import { convert, parseUnit, sameUnit } from '../formats/units.js';
import { show } from '../formats/wording.js';
import type { Source } from './experiment.js';
import type { Scenario } from './schema/scenario.js';
import { dustLaw, synchrotronLaw } from './schema/sky.js';
import type { Sky } from './skies.js';
import { ifFiner, pixelMeans, skyDetail } from './sky-detail.js';
import type { SkyFiles } from './sky-files.js';

type Origin = NonNullable<Extract<Scenario['sky'], { kind: 'components' }>['cmb']>;

export interface Law {
  readonly name: 'cmb' | 'dust' | 'synchrotron';
  /** The frequency of its map. The CMB, in uK_CMB, is the same at all. */
  readonly referenceGHz?: number;
  /** Its brightness at a frequency, over that of its map. */
  readonly law: (frequencyGHz: number) => number;
}

export interface Component extends Law {
  readonly origin: Origin;
  /** The law in each bin. */
  readonly spectrum: number[];
}

/** The share of a power-law component's polarized power that is in B modes. */
const SHARE_IN_B = { cmb: 0, dust: 1 / 3, synchrotron: 1 / 4 };

/** None, unless the sky is made of components. */
export function scenarioComponents({ band, sky }: Scenario): Component[] {
  if (sky.kind !== 'components') return [];
  requireGigahertz(band, 'A sky of components');
  return (['cmb', 'dust', 'synchrotron'] as const).flatMap((name) => {
    const [origin, own] = [sky[name], lawOf(name, sky[name])];
    return origin ? [{ ...own, origin, spectrum: wavelengths(band).map(own.law) }] : [];
  });
}

/** Those of `solveFor`. A name alone takes the law of the scenario's sky, or else the default. */
export function solvedComponents({ band, sky, solveFor }: Scenario): Law[] {
  requireGigahertz(band, 'solveFor.components');
  return (solveFor?.components ?? []).map((given) =>
    typeof given === 'string' ? lawOf(given, sky.kind === 'components' ? sky[given] : {}) : lawOf(given.name, given),
  );
}

function lawOf(name: Law['name'], given: object = {}): Law {
  if (name === 'cmb') return { name, law: () => 1 };
  if (name === 'dust') {
    const dust = z.object(dustLaw).parse(given);
    return { name, referenceGHz: dust.referenceGHz, law: (frequency) => modifiedBlackbody(dust, frequency) };
  }
  const power = z.object(synchrotronLaw).parse(given);
  return { name, referenceGHz: power.referenceGHz, law: (frequency) => powerLawEmission(power, frequency) };
}

function requireGigahertz(band: Scenario['band'], what: string): void {
  if (band.unit === 'GHz' && band.max <= 3000) return;
  throw new InputError(`${what} needs a band in gigahertz, up to 3000. Set band.unit to "GHz".`);
}

/** The sum of the components, in uK_CMB: in the bins, and at any frequency. */
export function componentSky(source: Source, files: SkyFiles): Pick<Sky, 'signal' | 'at' | 'fine'> {
  const { scenario } = source;
  const laws = scenarioComponents(scenario);
  const observed = laws.map((own) => componentMaps(source, files, own));
  const atEach = (frequencies: readonly number[], parts: readonly Float64Array[][]): Float64Array =>
    concatenate(
      parts[0].flatMap((_, s) =>
        frequencies.map((frequency) =>
          parts.map((maps, c) => scale(maps[s], laws[c].law(frequency))).reduce((total, map) => add(total, map)),
        ),
      ),
    );
  const means = pixelMeans(scenario, observed);
  const inBins = (parts: readonly Float64Array[][]): Float64Array => atEach(wavelengths(scenario.band), parts);
  return {
    signal: inBins(means),
    fine: ifFiner(scenario, () => inBins(observed)),
    at: (frequency) => atEach([frequency], means),
  };
}

/** I, and with polarization Q and U, in uK_CMB at the reference frequency. */
function componentMaps(source: Source, files: SkyFiles, component: Component): Float64Array[] {
  const { name, origin } = component;
  const { scenario, locate, warn } = source;
  const { nside, seed, polarization } = scenario;
  const { template, spectrum, rms, spectralIndex, polarizedFraction } = origin;
  if (template) return templateMaps(source, files, component, template);
  const detail = skyDetail(scenario);
  const shape = powerLaw(nside, spectralIndex, 2, detail.lmax).map((power) => rms ** 2 * power);
  const spectra = spectrum
    ? readSpectra(locate(spectrum.file), { holds: spectrum.holds, lmax: detail.lmax, polarized: !!polarization }, warn)
    : spectraLike(shape, polarizedFraction, SHARE_IN_B[name]);
  return gaussianStokes(
    smoothSpectra(spectra, detail.fwhm),
    detail.nside,
    !!polarization,
    randomStream(seed, 'sky', name),
  );
}

function templateMaps(
  { warn }: Source,
  files: SkyFiles,
  { name, referenceGHz }: Component,
  { file, unit: given }: NonNullable<Origin['template']>,
): Float64Array[] {
  const key = `sky.${name}.template.unit`;
  const { maps, unit: stated, frequencyGHz } = files.read(file);
  if (given && stated && !sameUnit(given, stated)) {
    const both = `${file} says that it is in ${show(stated)}, but ${key} is ${show(given)}.`;
    if (parseUnit(stated)) throw new InputError(`${both} Correct one, or leave out the scenario's.`);
    warn(`${both} The scenario's is used.`);
  }
  const unit = given ?? stated;
  const { quantity, scale: kind } = parseUnit(unit ?? '') ?? {};
  if (unit === undefined || (referenceGHz !== undefined && quantity === 'temperature' && !kind)) {
    throw new InputError(
      `${file} does not say ${unit ? `whether its ${unit} are CMB or RJ` : 'its unit'}. Give ${key}.`,
    );
  }
  if (referenceGHz === undefined && (kind === 'RJ' || quantity === 'intensity')) {
    throw new InputError(`${file} is in ${unit}, which needs a frequency. Give the CMB in K_CMB, mK_CMB or uK_CMB.`);
  }
  if (referenceGHz && frequencyGHz && Math.abs(frequencyGHz / referenceGHz - 1) > 0.02) {
    throw new InputError(
      `${file}: says that it is at ${frequencyGHz} GHz, but sky.${name}.referenceGHz is ${referenceGHz}. Correct one of them.`,
    );
  }
  return maps.map((map) => convert(map, unit, 'uK_CMB', file, referenceGHz));
}
