// A sky of CMB, dust and synchrotron: each is one map, times a spectrum over the bins.
import { InputError } from '../../engine/errors.js';
import { wavelengths } from '../../engine/instrument/band.js';
import { colorDegree } from '../../engine/mapmaking/harmonic-blocks.js';
import { randomStream } from '../../engine/random.js';
import { modifiedBlackbody, powerLawEmission } from '../../engine/sky/emission.js';
import { powerLaw } from '../../engine/sky/gaussian.js';
import { gaussianStokes, spectraLike } from '../../engine/sky/polarized.js';
import { toMicrokelvinCmb } from '../../engine/sky/units.js';
import { add, concatenate, scale } from '../../engine/vectors.js';
import { readSpectra } from '../formats/instrument-tables.js';
import type { Source } from './experiment.js';
import type { Scenario } from './schema/scenario.js';
import { readStokes } from './sky-files.js';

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
export function componentSky(source: Source): Float64Array {
  return scenarioComponents(source.scenario)
    .map((component) =>
      concatenate(componentMaps(source, component).flatMap((map) => component.spectrum.map((by) => scale(map, by)))),
    )
    .reduce((total, signal) => add(total, signal));
}

/** I, and with polarization Q and U, in uK_CMB at the reference frequency. */
function componentMaps(source: Source, { name, origin, referenceGHz }: Component): Float64Array[] {
  const { scenario, locate, warn } = source;
  const { nside, seed, polarization } = scenario;
  const { template, spectrum, rms, spectralIndex, polarizedFraction } = origin;
  if (template) {
    if (referenceGHz === undefined && !template.unit.endsWith('CMB')) {
      throw new InputError(
        `sky.cmb.template.unit is ${template.unit}, which needs a frequency. Give the CMB in K_CMB, mK_CMB or uK_CMB.`,
      );
    }
    const factor = toMicrokelvinCmb(template.unit, referenceGHz ?? 1);
    return readStokes(source, template.file).maps.map((map) => scale(map, factor));
  }
  const shape = powerLaw(nside, spectralIndex, 2).map((power) => rms ** 2 * power);
  const spectra = spectrum
    ? readSpectra(locate(spectrum.file), spectrum.holds, colorDegree(nside), warn)
    : spectraLike(shape, polarizedFraction, SHARE_IN_B[name]);
  return gaussianStokes(spectra, nside, !!polarization, randomStream(seed, 'sky', name));
}
