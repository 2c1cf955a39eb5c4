// A sky of CMB, dust and synchrotron: each is one map, times a spectrum over the bins.
import { InputError } from '../../engine/errors.js';
import { wavelengths } from '../../engine/instrument/band.js';
import { colorDegree } from '../../engine/mapmaking/harmonic-blocks.js';
import { randomStream } from '../../engine/random.js';
import { modifiedBlackbody, powerLawEmission } from '../../engine/sky/emission.js';
import { powerLaw } from '../../engine/sky/gaussian.js';
import { gaussianStokes, spectraLike } from '../../engine/sky/polarized.js';
import { add, concatenate, scale } from '../../engine/vectors.js';
import { readSpectra } from '../formats/spectra.js';
import { convert, parseUnit, sameUnit } from '../formats/units.js';
import { show } from '../formats/wording.js';
import type { Source } from './experiment.js';
import type { Scenario } from './schema/scenario.js';
import type { SkyFiles } from './sky-files.js';

type Origin = NonNullable<Extract<Scenario['sky'], { kind: 'components' }>['cmb']>;

export interface Component {
  readonly name: 'cmb' | 'dust' | 'synchrotron';
  readonly origin: Origin;
  /** The frequency of its map. The CMB, in uK_CMB, is the same at all. */
  readonly referenceGHz?: number;
  /** Its brightness in each bin, over that of its map. */
  readonly spectrum: number[];
}

/** The share of a power-law component's polarized power that is in B modes. */
const SHARE_IN_B = { cmb: 0, dust: 1 / 3, synchrotron: 1 / 4 };

/** None, unless the sky is made of components. */
export function scenarioComponents({ band, sky }: Scenario): Component[] {
  if (sky.kind !== 'components') return [];
  if (band.unit !== 'GHz' || band.max > 3000) {
    throw new InputError('A sky of components needs a band in gigahertz, up to 3000. Set band.unit to "GHz".');
  }
  const { cmb, dust, synchrotron } = sky;
  const describe = (
    name: Component['name'],
    origin: Origin & { referenceGHz?: number },
    law: (frequency: number) => number,
  ): Component => ({
    name,
    origin,
    referenceGHz: origin.referenceGHz,
    spectrum: wavelengths(band).map(law),
  });
  return [
    cmb && describe('cmb', cmb, () => 1),
    dust && describe('dust', dust, (frequency) => modifiedBlackbody(dust, frequency)),
    synchrotron && describe('synchrotron', synchrotron, (frequency) => powerLawEmission(synchrotron, frequency)),
  ].filter((component) => component !== undefined);
}

/** The sum of the components, in uK_CMB. */
export function componentSky(source: Source, files: SkyFiles): Float64Array {
  return scenarioComponents(source.scenario)
    .map((component) =>
      concatenate(
        componentMaps(source, files, component).flatMap((map) => component.spectrum.map((by) => scale(map, by))),
      ),
    )
    .reduce((total, signal) => add(total, signal));
}

/** I, and with polarization Q and U, in uK_CMB at the reference frequency. */
function componentMaps(source: Source, files: SkyFiles, component: Component): Float64Array[] {
  const { name, origin } = component;
  const { scenario, locate, warn } = source;
  const { nside, seed, polarization } = scenario;
  const { template, spectrum, rms, spectralIndex, polarizedFraction } = origin;
  if (template) return templateMaps(source, files, component, template);
  const shape = powerLaw(nside, spectralIndex, 2).map((power) => rms ** 2 * power);
  const spectra = spectrum
    ? readSpectra(
        locate(spectrum.file),
        { holds: spectrum.holds, lmax: colorDegree(nside), polarized: !!polarization },
        warn,
      )
    : spectraLike(shape, polarizedFraction, SHARE_IN_B[name]);
  return gaussianStokes(spectra, nside, !!polarization, randomStream(seed, 'sky', name));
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
