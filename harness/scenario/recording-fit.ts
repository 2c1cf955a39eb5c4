// Where a scenario and an observation file both speak of one thing, which of them is followed.
import { InputError } from '../../engine/errors.js';
import type { NoiseCorrelation } from '../../engine/instrument/noise.js';
import type { RecordedDetector, Recording } from '../formats/recordings/recording.js';
import { show } from '../formats/wording.js';
import type { Source } from './experiment.js';
import type { Scenario } from './schema/scenario.js';

/** Refuses what cannot go together, and says what is left unused. Its warnings name no file, so each is given once. */
export function requireFit({ scenario, warn }: Source, { place, samples, detectors, plate }: Recording): void {
  const { antenna, band, noise, polarization } = scenario;
  if (samples === 0) throw new InputError(`${place}: has no samples.`);
  if (antenna.kind === 'horn-array') {
    throw new InputError(
      'With --observation every detector has the same pattern, which a horn-array does not. Give its peaks.',
    );
  }
  if (noise.weights) throw new InputError('With --observation the files give the weights. Leave out noise.weights.');
  const hasLevels = detectors.every(({ sigma }) => sigma !== undefined);
  const unused = Object.entries({
    detectors: scenario.detectors,
    'polarization.halfWavePlate': polarization?.halfWavePlate,
    'noise.sigma': hasLevels && noise.sigma,
    'noise.signalToNoise': hasLevels && noise.signalToNoise,
  }).flatMap(([key, value]) => (value ? key : []));
  if (unused.length) warn(`The observation files take the place of the scenario's ${unused.join(', ')}.`);
  if (!hasLevels)
    warn(`Detectors with no noise level in their file get noise.sigma, ${noise.sigma ?? 1}, in the data's unit.`);
  if (!polarization && plate)
    warn('The data were taken through a half-wave plate. For Q and U, add "polarization": {}.');
  if (!noise.statedKnees && !noise.oneOverF && detectors.some(({ kneeHz }) => kneeHz > 0)) {
    warn(
      'The files give knees of 1/f noise, but it is weighted as white, as in a binned map. To use them, set noise.statedKnees.',
    );
  }
  const centers = detectors.map(({ bandGHz = 0 }) => bandGHz).filter(Boolean);
  const [low, high] = band.unit === 'GHz' ? [band.min, band.max] : [centers[0], centers[0]];
  const outside = centers.find((center) => center < 0.95 * low || center > 1.05 * high);
  if (outside) {
    const others = band.unit === 'GHz' ? `the band is ${low} to ${high}` : `another is at ${low}`;
    throw new InputError(
      `${place}: a detector is at ${outside} GHz, but ${others} GHz. To map them together, give a band in GHz that covers all.`,
    );
  }
}

/** The scenario's 1/f noise for every detector, or else on request each one's own. */
export function correlationOf(
  { noise }: Scenario,
  { place, sampleRateHz }: Recording,
  detector: RecordedDetector,
): NoiseCorrelation | undefined {
  if (noise.oneOverF && Math.abs(noise.oneOverF.sampleRateHz / sampleRateHz - 1) > 1e-3) {
    throw new InputError(
      `${place}: is sampled at ${sampleRateHz} Hz, but noise.oneOverF.sampleRateHz is ${noise.oneOverF.sampleRateHz}.`,
    );
  }
  const { kneeHz, slope } = noise.oneOverF ?? detector;
  if (!(noise.oneOverF ?? noise.statedKnees) || kneeHz === 0) return undefined;
  if (slope > 0 && slope <= 4) return { knee: kneeHz / sampleRateHz, slope };
  throw new InputError(
    `${place}: detector ${show(detector.name)} has a 1/f slope of ${slope}, but it must be above 0, up to 4.`,
  );
}
