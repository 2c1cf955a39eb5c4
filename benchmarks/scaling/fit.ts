// Bends a problem into what candidates declare that they handle, and names each change.
import { isDeepStrictEqual } from 'node:util';
import type { Capability, Declaration, Domain } from '../../engine/implementation.js';
import { fixedRuns } from '../../engine/instrument/baselines.js';
import type { Beam } from '../../engine/instrument/beam.js';
import { beamsOf, dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import { behindPlate } from '../../engine/instrument/streams.js';
import { concatenate } from '../../engine/vectors.js';
import { beamWithin, lengthsWithin, nsideWithin, weightsWithin } from '../../harness/candidates/domain.js';

export type Limits = Pick<Declaration, 'domain' | 'capabilities'>;

/** All that fixes the normal equations, but the data. */
export interface Setting extends Observation {
  readonly priorRms?: number;
}

/** Gives the fields that it replaces, or `false` if the setting suits. */
type Change = (
  setting: Setting,
  domain: Domain,
  lacks: (capability: Capability) => boolean,
) => Partial<Setting> | false;

/** A plate that turns by this much in each sample gives every pixel all angles. */
const PLATE_STEP = Math.PI / 12;
const BASELINE_SAMPLES = 100;

/** In the order in which they are made. Results and reports hold these names. */
const CHANGES: Record<string, Change> = {
  'a lower nside': ({ nside }, domain) => nsideWithin(domain, nside) < nside && { nside: nsideWithin(domain, nside) },
  'the first detector alone': (setting, _, lacks) =>
    lacks('detectors') && beamsOf(setting).length > 1 && firstDetector(setting),
  'the first bins alone': (setting, { maxBins }) => withBeams(setting, (beam) => beam.slice(0, maxBins)),
  'the strongest peaks alone': (setting, { maxPeaks = Infinity }) =>
    withBeams(setting, (beam) =>
      beam.map((peaks) =>
        peaks.length > maxPeaks
          ? peaks.toSorted((a, b) => Math.abs(b.weight) - Math.abs(a.weight)).slice(0, maxPeaks)
          : peaks,
      ),
    ),
  'peaks on the axis': beamChange('onAxis'),
  'peaks of weight 1': beamChange('unitWeights'),
  'peaks of positive weight': beamChange('positiveWeights'),
  'a peak in every bin': beamChange('noEmptyBins'),
  'intensity alone': ({ polarizationAngles }, _, lacks) =>
    lacks('polarization') &&
    polarizationAngles !== undefined && { polarizationAngles: undefined, polarizationEfficiencies: undefined },
  polarization: (setting, { polarizedOnly = false }) =>
    polarizedOnly && !setting.polarizationAngles && { polarizationAngles: turningPlate(setting) },
  'white noise': ({ noise }, _, lacks) =>
    lacks('correlated-noise') && noise.correlation !== undefined && { noise: { ...noise, correlation: undefined } },
  'simpler sample weights': (setting, domain) => {
    const { noise } = setting;
    const weights = weightsWithin(domain, noise.weights, beamsOf(setting).length);
    return !isDeepStrictEqual(weights, noise.weights) && { noise: { ...noise, weights } };
  },
  'no baselines': ({ baselines }, _, lacks) =>
    lacks('baselines') && baselines !== undefined && { baselines: undefined },
  [`baselines of ${BASELINE_SAMPLES} samples`]: (setting, { baselinesOnly = false, baselineLengths }) => {
    const lengths = (): readonly number[] =>
      lengthsWithin({ baselineLengths }, fixedRuns(dimensionsOf(setting).samples, BASELINE_SAMPLES));
    return baselinesOnly && !setting.baselines && { baselines: { lengths: lengths() } };
  },
  'plain offsets as baselines': ({ baselines }) =>
    !!baselines && Boolean(baselines.order || baselines.heldShare) && { baselines: { lengths: baselines.lengths } },
  'baselines cut another way': ({ baselines }, domain) => {
    const lengths = baselines && lengthsWithin(domain, baselines.lengths);
    return !!lengths && !isDeepStrictEqual(lengths, baselines.lengths) && { baselines: { lengths } };
  },
  'nearest pixels': ({ interpolation = 'nearest' }, _, lacks) =>
    interpolation !== 'nearest' &&
    (lacks('bilinear') || interpolation !== 'bilinear') && { interpolation: undefined, gray: undefined },
  'no prior': ({ priorRms }, _, lacks) => lacks('wiener') && priorRms !== undefined && { priorRms: undefined },
};

/** The setting within each of the limits in turn, and the changes that took. */
export function fit(given: Setting, limits: readonly Limits[]): { setting: Setting; changes: string[] } {
  let setting = given;
  const changes = new Set<string>();
  for (const { domain = {}, capabilities = [] } of limits) {
    for (const [name, change] of Object.entries(CHANGES)) {
      const replaced = change(setting, domain, (capability) => !capabilities.includes(capability));
      if (!replaced) continue;
      setting = { ...setting, ...replaced };
      changes.add(name);
    }
  }
  return { setting, changes: [...changes] };
}

function beamChange(limit: keyof Domain): Change {
  return (setting, domain) => withBeams(setting, (beam) => beamWithin({ [limit]: domain[limit] }, beam));
}

function withBeams(setting: Setting, change: (beam: Beam) => Beam): Partial<Setting> | false {
  const [beam, ...others] = beamsOf(setting).map(change);
  // As text, -0 is 0.
  const text = (beams: Beam[]): string => JSON.stringify(beams, ['x', 'y', 'weight']);
  return text([beam, ...others]) !== text(beamsOf(setting)) && { beam, otherBeams: setting.otherBeams && others };
}

function firstDetector(setting: Setting): Partial<Setting> {
  const { samples } = dimensionsOf(setting);
  return {
    otherBeams: undefined,
    noise: { ...setting.noise, weights: setting.noise.weights?.slice(0, samples) },
    polarizationAngles: setting.polarizationAngles?.slice(0, samples),
    polarizationEfficiencies: setting.polarizationEfficiencies?.slice(0, samples),
  };
}

function turningPlate(setting: Setting): Float64Array {
  const { samples } = dimensionsOf(setting);
  const plate = new Float64Array(samples).map((_, t) => (t * PLATE_STEP) % Math.PI);
  return concatenate(beamsOf(setting).map(() => behindPlate(0, plate, samples)));
}
